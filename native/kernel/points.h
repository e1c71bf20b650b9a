// Which point, at any Doppler shift and as the echo of any pulse, holds the most of the samples along a track.
#pragma once

#include "match.h"

namespace shardwatch {

struct Plane {
  // The samples by which the pulses that are tried lie before the track's own.
  const double* lags;
  int lagCount;
  // For each lag, so many gates about the track's samples. The rest is as for Ambiguity.
  int gates, step, sumBy, fftSize;
};

// A row of the table that the caller gets. The power is the mean of the pulses' matches, over the nominal noise.
struct PlanePeak {
  double offsetSamples, dopplerHz, power, pulses;
};

// One for each lag. The pulses add in power, along the track's own range walk.
std::vector<PlanePeak> strongestPoints(const Stream& stream, const Transmission& sent, const Track& track,
                                       const Span& span, const Plane& plane);

}  // namespace shardwatch
