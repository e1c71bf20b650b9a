// The match function in double precision, by direct sums. Equations are those of the EISCAT report of 2006.
// It takes only plain structs from the kernels, and knows nothing of rings, vectors or FFTs.
#pragma once

#include <complex>
#include <vector>

#include "../kernel/match.h"

namespace shardwatch::reference {

using Value = std::complex<double>;

inline Value turned(double turns) { return std::polar(1.0, 2 * M_PI * (turns - std::floor(turns))); }

// One pulse as it was transmitted, carrier included.
struct Sent {
  int64_t start;
  std::vector<Value> x;
  double carrierHz;
  int train;
  // Its place in a transform's input, and how many samples it comes after that place.
  int slot;
  double lateSamples;

  int length() const { return static_cast<int>(x.size()); }
  double centre() const { return static_cast<double>(start) + (length() - 1) / 2.0; }
};

struct Recording {
  double sampleRateHz, centreFrequencyHz;
  std::vector<Sent> pulses;
  // From sample `first` on: the reception over the noise's standard deviation, 0 where missing; the adaptive gain.
  int64_t first;
  std::vector<Value> z;
  std::vector<double> gain;

  size_t indexOf(int64_t sample) const { return static_cast<size_t>(sample - first); }
  Value at(int64_t sample) const { return z.at(indexOf(sample)); }
  double secondsTo(const Sent& pulse, double sample) const { return (pulse.centre() - sample) / sampleRateHz; }
  // The two-way path, in wavelengths of this pulse, for each metre of range.
  double turnsPerM(const Sent& pulse) const { return 2 * (centreFrequencyHz + pulse.carrierHz) / kLightSpeedMS; }
};

// Eq. 2.4, squared: over all of the transmission, and over the samples whose echo at this delay is not missing.
double sentEnergy(const Recording& recording);
double heardEnergy(const Recording& recording, int delay);

// Eq. 2.3, squared, for an echo shifted up by `dopplerHz`.
double matchFunction(const Recording& recording, int delay, double dopplerHz);

struct Concatenation {
  double centreSample;
  int sumBy, size, maxBin;
};

// Fig. 3, squared, at the bins from -maxBin to maxBin, with each pulse's products put at its slot.
std::vector<double> velocitySlice(const Recording& recording, const Concatenation& layout, int delay,
                                  double accelerationMS2);

// One Doppler shift within the pulses, and the range walk that it implies.
class CoarseBin {
 public:
  struct Layout {
    double centreSample, meanCarrierHz;
    int firstDelay, step, sumBy;
    // The products are mixed down by this much before they are summed.
    double mixHz;
    double slotSamples;
    int slots;
    std::vector<float> accelerationsMS2;
  };

  CoarseBin(const Recording& recording, const Layout& layout, double dopplerHz);

  // Eq. 2.34, squared. Pulses that differ count by their energy.
  double noncoherent(int gate) const;
  // Eq. 2.3, squared, with the best phase between the trains, at every `1 / slots` of a turn from slot to slot.
  // The acceleration is `extraMS2` above that of the gate which the echo has walked to.
  std::vector<double> coherent(int gate, double extraMS2) const;

 private:
  int walkedGate(const Sent& pulse, int gate) const;
  int delayOf(int gate) const { return layout_.firstDelay + gate * layout_.step; }
  Value matchPulse(const Sent& pulse, int gate) const;

  const Recording& recording_;
  const Layout& layout_;
  const double dopplerHz_;
  std::vector<Value> withinPulse_, acrossPulses_;
};

// Half the echo's path for what is sent `seconds` after the track's sample.
double rangeOf(const Track& track, double seconds);

// Eq. 2.3 before its magnitude is taken, for each pulse of the span, against the echo of a target on the track.
// Each expected echo has unit energy, so that `variance` is the share of it that is not missing.
std::vector<Matched> matchTrack(const Recording& recording, const Track& track, const Span& span, const Probe& probe);

Sums sumsOf(const std::vector<Matched>& series);

// Takes from each pulse's echo the multiple of the expected echo, attenuated like it, that fits it best.
void subtract(Recording& recording, const Track& track, const Span& span);

}  // namespace shardwatch::reference
