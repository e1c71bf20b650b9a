// Takes a point of a coarse search's grid to the top of its peak in velocity, acceleration, range and the Doppler shift
// within the pulses, while its rows are at hand. That wins back most of what the grid loses, so the grid can be coarse
// and few cells need a look through the beam.
#pragma once

#include "windows.h"

namespace shardwatch {

struct InterpolatedPeak {
  // Scaled as a window's.
  float power;
  Motion motion;
  // How far the peak lies beyond its gate.
  float gates;
  // And beyond the middle of its coarse bin.
  float bins = 0;
};

class PeakInterpolator {
 public:
  // For the pulses of one window, which is so long.
  PeakInterpolator(const Stream& stream, const CoarseSearch& coarse, const Rows& rows, int trains, const Part& part,
                   double lengthS, double baudSamples);

  // The gate counts from the start of the rows' strip. The bins on each side are read only for a peak above `floor`.
  InterpolatedPeak interpolate(int bin, int gate, Motion start, float floor);

 private:
  // Neighbouring pulses of one train, in one chunk of the window and at one gate of the range walk.
  struct Run {
    int end, chunk;
    // Its share of the window's samples, and how far the walk is then beyond its gate.
    float share, beyond;
    // At the gate before, the gate itself and the one after, in one phase.
    Complex sums[3];
  };
  struct Train {
    std::vector<Run> runs;
    // What brings the next gate's phase to this one's, and the next bin's.
    Complex perGate, perBin;
    // At the top of the peak.
    Complex total{};
  };
  struct Bin {
    std::vector<float> turns;
    std::vector<int> offsets;
    std::vector<Train> trains;
  };

  Bin layOut(int bin) const;
  void setFactors(const Bin& bin, float fineHz, float accelerationMS2);
  void sumRuns(Bin& bin, Rows::Reader rows) const;
  int bestMotion(const Bin& bin) const;
  InterpolatedPeak bestRange(const Bin& bin, int motion) const;
  static Complex totalOf(const Train& train, int motion, float gates);
  void weighNeighbours(int bin, int gate, int motion, InterpolatedPeak& top);

  const CoarseSearch& coarse_;
  const Rows& rows_;
  const double lengthS_;
  // Of the noise at neighbouring gates.
  const float correlation_;
  float gain_ = kMaxGain, samples_ = 0;
  // The same of neighbouring bins.
  float binCorrelation_ = 0;
  bool hasOddPulses_ = false;
  // The pulses, train after train, and where each train ends.
  std::vector<int> pulses_, ends_, chunks_;
  std::vector<float> slotsS_, turnsPerMS2_;
  std::vector<Factor> factors_;
  // Each is made when it is first used.
  std::vector<Bin> bins_;
};

}  // namespace shardwatch
