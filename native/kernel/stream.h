// Views of the caller's sample rings, and the things that every kernel speaks of.
#pragma once

#include <cstdint>
#include <vector>

namespace shardwatch {

constexpr double kLightSpeedMS = 299792458.0;
// The echo ring holds a signed byte of I and then one of Q, which are read as so many counts each.
using EchoSample = uint16_t;
constexpr float kEchoStep = 256, kMaxEchoSteps = 127;
// The noise's standard deviation. Rounding lies 35 dB under it, and the adaptive gain lets no pulse reach the limit.
constexpr float kNoiseCounts = 24 * kEchoStep;
constexpr int kGainBlock = 32;
constexpr int32_t kTxBit = 1 << 16;
constexpr int kMaxTrains = 32;

// A row of the caller's pulse table. Its waveform begins in Stream::sent at `start` less `sentOrigin`.
struct Pulse {
  double start, length, carrierHz, scale, offsetI, offsetQ, sentOrigin;

  double centre() const { return start + (length - 1) / 2; }
};
// Stream::sent may be read so many samples before a pulse, and after it.
constexpr int kSentBefore = 2, kSentAfter = 64;

// Each ring holds `capacity` samples and then a copy of its first `segment`, so that a read of up to a segment is
// contiguous wherever it starts.
struct Stream {
  // The transmission, as it was recorded. Each pulse says where it lies.
  const int32_t* sent;
  int64_t sentLength;
  // Echo samples: offsets and steady carriers removed, scaled to the noise, attenuated, and zero where there is none.
  EchoSample* echo;
  // The adaptive gain at the start and at the end of each block of kGainBlock samples.
  float* gains;
  int64_t capacity;
  int segment;
  double sampleRateHz;
  double centreFrequencyHz;
  // `echo` and `gains` may be a copy of a part of the rings, which begins at `origin`.
  int64_t origin = 0;
  // The newest samples as they were recorded, in a shorter ring. Only conditioning and finding pulses read them.
  const int32_t* raw = nullptr;
  int64_t rawCapacity = 0;

  static int64_t wrap(int64_t place, int64_t length) {
    const int64_t rest = place % length;
    return rest < 0 ? rest + length : rest;
  }
  int64_t slot(int64_t sample) const { return wrap(sample - origin, capacity); }
  const int32_t* rawAt(int64_t sample) const { return raw + wrap(sample, rawCapacity); }
  const int32_t* sentAt(const Pulse& pulse) const {
    return sent + static_cast<int64_t>(pulse.start - pulse.sentOrigin);
  }
  double metresPerSample() const { return kLightSpeedMS / 2 / sampleRateHz; }
};

// The pulses within reach, in time order, and the carriers that they are sorted into.
struct Transmission {
  const Pulse* pulses;
  int count;
  std::vector<double> carriersHz;
  double carrierToleranceHz;
  double pulseSamples;
  double baudSamples;
  // Time between the slots of the grid that each carrier's pulses lie on. It sets the velocity ambiguity.
  double slotSamples;

  double meanCarrierHz() const {
    double sum = 0;
    for (double carrierHz : carriersHz) sum += carrierHz;
    return sum / static_cast<double>(carriersHz.size());
  }
};

// Half the echo's path, as a polynomial in the time of transmission about `sample`.
struct Track {
  double sample, rangeM, velocityMS, accelerationMS2, jerkMS3;
  // The stream's spectrum is reversed, so that phase runs against range.
  bool mirrored;

  double rangeAt(double s) const { return rangeM + s * (velocityMS + s * (accelerationMS2 / 2 + s * jerkMS3 / 6)); }
  double velocityAt(double s) const { return velocityMS + s * (accelerationMS2 + s * jerkMS3 / 2); }
  Track about(double otherSample, double sampleRateHz) const {
    const double s = (otherSample - sample) / sampleRateHz;
    return {otherSample, rangeAt(s), velocityAt(s), accelerationMS2 + s * jerkMS3, jerkMS3, mirrored};
  }
};

// Which pulses count, and how much: equally, or by a Gaussian beam with this half-power width.
struct Span {
  double centreSample, halfS, widthS;
};

}  // namespace shardwatch
