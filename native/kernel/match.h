// The exact match function along one track: fractional delay, range walk, and each carrier's own Doppler shift.
#pragma once

#include <algorithm>
#include <complex>
#include <vector>

#include "stream.h"

namespace shardwatch {

// Departures from the track that leave the phase from pulse to pulse as it is.
struct Probe {
  // Added to the Doppler shift within each pulse.
  double dopplerHz = 0;
  // Added to the rate at which the echo's envelope moves.
  double slopeMS = 0;
  // Undo the adaptive gain, to measure a strength rather than to test a significance.
  bool plain = false;
  // Where the bauds are long, take the nearest sample for the delay, and the transmission's power as even. That is a
  // third of the work.
  bool rough = false;
  // Match only one pulse in so many.
  int every = 1;
};

// One pulse's match. Nominal noise gives `value` the variance `variance`, which is `fullVariance` if no echo is lost.
struct Matched {
  double seconds, train, weight, re, im, variance, fullVariance;

  std::complex<double> value() const { return {re, im}; }
};

// Powers over the nominal noise power.
struct Sums {
  // MF^2, with the best phase between the carriers.
  double coherent = 0;
  // The mean of the carriers' own MF^2, and of the pulses' own: both are 1 in noise.
  double perTrain = 0, perPulse = 0;
  // Effective counts of what was heard, and its share of what was sent.
  double pulses = 0, trains = 1, visible = 0;
};

// `seconds` counts from the track's sample.
void match(const Stream& stream, const Transmission& sent, const Track& track, const Span& span, const Probe& probe,
           std::vector<Matched>& out);

Sums sumUp(const std::vector<Matched>& series, int trains);

// Where to look, about a track's velocity and acceleration.
struct Box {
  double velocityMS, lowMS2, highMS2;
};

// Moves the track that gave `series` to the velocity and acceleration of highest coherent power, and gives that power.
// The grid is coarse; each zoom makes it four times as fine.
double searchMotion(const Stream& stream, const Transmission& sent, const std::vector<Matched>& series, Box box,
                    int zooms, Track& track);

// visit(pulse, train) for the span's pulses that lie on one of the carriers.
template <class Visit>
inline void forEachPulse(const Stream& stream, const Transmission& sent, const Span& span, Visit visit) {
  const double reach = span.halfS * stream.sampleRateHz;
  const Pulse* end = sent.pulses + sent.count;
  const Pulse* pulse =
      std::partition_point(sent.pulses, end, [&](const Pulse& p) { return p.start < span.centreSample - reach; });
  for (; pulse < end && pulse->start < span.centreSample + reach; ++pulse) {
    int train = -1;
    double nearestHz = sent.carrierToleranceHz;
    for (size_t other = 0; other < sent.carriersHz.size(); ++other) {
      const double apartHz = std::abs(pulse->carrierHz - sent.carriersHz[other]);
      const double wrappedHz = std::min(apartHz, std::abs(stream.sampleRateHz - apartHz));
      if (wrappedHz > nearestHz) continue;
      nearestHz = wrappedHz;
      train = static_cast<int>(other);
    }
    if (train >= 0) visit(*pulse, train);
  }
}

// Signed: in a mirrored stream a receding target shifts the frequency up.
inline double rfHzOf(const Stream& stream, const Track& track, double carrierHz) {
  return (track.mirrored ? -stream.centreFrequencyHz : stream.centreFrequencyHz) + carrierHz;
}

}  // namespace shardwatch
