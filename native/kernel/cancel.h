// Takes one object's echo out of the samples, so that what lies under it can be seen.
#pragma once

#include "match.h"

namespace shardwatch {

// Subtracts the track's echo, with the amplitude and phase that each pulse shows. The stream must be a copy that holds
// the span's echoes without wrapping.
//
// A replica that is interpolated between samples leaves 1 to 10 % of a coded echo, which would bury a neighbour 40 dB
// weaker. So `thorough` also fits, where the pulses show them, sharp edges, an error of delay, a receiver's smoothing
// and the spectrum of a spinning body. It then sets the adaptive gain afresh for what is left.
void cancel(const Stream& stream, const Transmission& sent, const Track& track, const Span& span, bool thorough);

}  // namespace shardwatch
