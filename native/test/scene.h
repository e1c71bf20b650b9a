// A made-up stretch of radar, held twice: plainly for the reference, and in rings for the kernels.
#pragma once

#include "check.h"
#include "reference.h"

namespace shardwatch::test {

using reference::Value;

constexpr int kSegment = 8192;
constexpr double kSampleRateHz = 500e3, kGateM = kLightSpeedMS / 2 / kSampleRateHz;
// The largest I or Q in the echo ring.
constexpr double kEchoLimit = kMaxEchoSteps * kEchoStep;

int32_t wordOf(int i, int q);
Value valueOf(int32_t word);
// In counts.
Value valueOf(EchoSample sample);

// Each is an allocation of exactly the promised size, so that a sanitizer sees any overrun. They start full of junk.
struct Rings {
  Rings(Random& random, int segments, int segment, double centreFrequencyHz);
  Rings(const Rings&) = delete;

  size_t slotOf(int64_t sample) const { return static_cast<size_t>(sample % stream.capacity); }
  double sentOriginOf(int64_t start) const;
  bool repeatsFirstSegment() const;

  // `raw` also serves as the stream's `sent`.
  std::vector<int32_t> raw;
  std::vector<EchoSample> echo;
  std::vector<float> gains;
  Stream stream;
};

struct Target {
  // About the scene's centre.
  double rangeM, velocityMS, accelerationMS2;
  // Of one sample, over the noise's standard deviation.
  double amplitude;
  // The half-power width of its crossing; 0 for a steady echo.
  double widthS = 0;
};

struct Script {
  double centreFrequencyHz = 929.5e6;
  // The pulses take these in turn.
  std::vector<double> carriersHz{100e3};
  int pulses = 16, pulseSamples = 48, baudSamples = 2;
  double periodSamples = 400.5;
  // Each pulse may be this much late, and this much shorter; and one in five may not be sent.
  int jitterSamples = 0, shorterSamples = 0;
  bool skipsPulses = false;
  // The pulse table leaves out this many samples at each pulse's end.
  int cutSamples = 0;
  double txCounts = 9000, noise = 1;
  int maxDelay = 1000;
  // Runs of missing samples, besides the protection windows.
  int dropouts = 0;
  bool attenuated = false, mirrored = false;
  std::vector<Target> targets;
};

// The rings wrap around within a pulse or within its echo, more than 2^32 samples into the stream.
class Scene {
 public:
  Scene(Random& random, const Script& script);

  Track trackOf(const Target& target) const;
  Span whole() const;
  // Root mean square of the reception where it is not missing.
  double rms() const;

  const Script script;
  Rings rings;
  reference::Recording recording;
  std::vector<Pulse> table;
  Transmission sent;
  double centreSample;
  // Of each target's echo, missing samples left out: its ENR.
  std::vector<double> energies;

 private:
  struct Emission {
    int64_t start;
    int samples;
    double carrierHz, turns;
    std::vector<int> code;
  };

  Value waveAt(const Emission& emission, double sample) const;
  void transmit(Random& random, int number, int64_t firstStart);
  void addEcho(const Target& target, const std::vector<bool>& missing);
  void receive(Random& random);

  std::vector<Emission> emissions_;
};

}  // namespace shardwatch::test
