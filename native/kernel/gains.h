// The adaptive gain: the law that sets it, and reading it back.
#pragma once

#include <algorithm>

#include "echo.h"

namespace shardwatch {

// Three blocks of noise reach this power once in a million, so the adaptive gain leaves plain noise alone.
constexpr float kGainOnsetPower = 1.55f;

// The gain of a block. The energy, in units of the noise power, and the count are those of it and its two neighbours.
inline float gainFor(float energy, float count) {
  const float allowed = kGainOnsetPower * std::max(count, 2.0f * kGainBlock);
  return energy > allowed ? std::sqrt(allowed / energy) : 1.0f;
}

SW_INLINE Floats gainsAt(const Stream& stream, int64_t slot) {
  const float* knots = stream.gains + slot / kGainBlock * 2;
  const Floats place = (laneNumbers() + static_cast<float>(slot % kGainBlock)) * (1.0f / kGainBlock);
  return place < 1 ? knots[0] + place * (knots[1] - knots[0]) : knots[2] + (place - 1) * (knots[3] - knots[2]);
}

// Whether the adaptive gain has turned down any of these samples.
SW_INLINE bool isAttenuated(const Stream& stream, int64_t slot, int length) {
  const float* gains = stream.gains + slot / kGainBlock * 2;
  const int count = 2 * ((static_cast<int>(slot % kGainBlock) + length - 1) / kGainBlock + 1);
  int lowered = 0;
  for (int n = 0; n < count; ++n) lowered |= gains[n] != 1;
  return lowered;
}

}  // namespace shardwatch
