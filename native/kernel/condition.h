// Turns a segment of raw samples into echo samples whose noise is nearly white and of known level.
#pragma once

#include <vector>

#include "fft.h"
#include "quantile.h"
#include "stream.h"

namespace shardwatch {

// A segment in floats. Where `valid` is 0 the sample is 0 too.
struct Segment {
  std::vector<float> re, im, valid;

  int size() const { return static_cast<int>(re.size()); }
  Lanes at(int index) const { return {load<Floats>(&re[index]), load<Floats>(&im[index])}; }
  Floats validAt(int index) const { return load<Floats>(&valid[index]); }
  void put(int index, Lanes value) {
    store(&re[index], value.re);
    store(&im[index], value.im);
  }
};

struct SegmentReport {
  // In counts squared; 0 if the segment holds no echo samples.
  double noisePower = 0;
  double offsetI = 0, offsetQ = 0;
  int recordedSamples = 0, clippedSamples = 0, spikeSamples = 0, interferenceSamples = 0;
  std::vector<double> tonesHz;
  // Starts and ends of the protection windows, counted from the segment's start.
  std::vector<double> windowEdges;
};

// A row of the table that the caller gets: the limits of a removed layer in samples of delay, and its power over the
// noise.
struct Layer {
  double fromDelay, toDelay, power;
};

class Conditioner {
 public:
  // Depends on this segment alone, so that a scan may start anywhere.
  SegmentReport run(const Stream& stream, int64_t firstSample, bool txBitInverted, int maxSpikeSamples);
  // Takes layers out of the segment that was run last, now that its pulses are known.
  std::vector<Layer> removeLayers(const Stream& stream, const Pulse* pulses, int count, double carrierToleranceTurns);

 private:
  void unpack(const int32_t* raw, int count, bool txBitInverted, SegmentReport& report);
  void removeOffset(SegmentReport& report);
  void measureBlock(int block);
  void evenOutGain();
  double noisePower();
  double quietestRange(const std::vector<double>& windowEdges, double sampleRateHz, double noise) const;
  float noiseBetweenBursts(float noise) const;
  void blank(int from, int to);
  int blankInterference(const int32_t* raw, const std::vector<double>& windowEdges, float noise);
  int blankSpikes(float noise, int maxSpikeSamples);
  void level(float noise, EchoSample* echo, float* gains);
  void writeRings(const Stream& stream);

  Segment segment_;
  int64_t firstSample_ = 0;
  float noise_ = 0;
  FftCache<Lanes> ffts_;
  std::vector<float> blockEnergy_, blockCount_;
};

// Finds the strongest steady carrier, subtracts it and gives its frequency in turns per sample.
bool removeTone(Segment& segment, FftCache<Lanes>& ffts, double& turnsPerSample);

}  // namespace shardwatch
