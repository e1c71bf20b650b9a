// The end of a transform: the highest power in each lane, and where it lies.
#pragma once

#include "fft.h"

namespace shardwatch {

struct Peaks {
  Pair<Floats> power;
  Pair<Ints> position;

  void storeTo(float* powers, int* positions) const {
    std::memcpy(powers, &power, sizeof power);
    std::memcpy(positions, &position, sizeof position);
  }
};

// An output's place in its butterfly replaces the low bits of its power, and so travels through the maximum.
struct PeakSink {
  // For each position: kWanted, or 0.
  const int32_t* masks;
  Pair<Ints> top{}, peak{}, where{};

  static constexpr int32_t kWanted = -kRadix;

  SW_INLINE void take(int position, int k, Fixed value) {
    const Pair<Ints> own = power(value);
    const Ints low = (own.low & masks[position + k]) | k, high = (own.high & masks[position + k]) | k;
    top = k == 0 ? Pair<Ints>{low, high} : Pair<Ints>{low > top.low ? low : top.low, high > top.high ? high : top.high};
  }

  SW_INLINE void close(int position) {
    where = {top.low > peak.low ? position : where.low, top.high > peak.high ? position : where.high};
    peak = {top.low > peak.low ? top.low : peak.low, top.high > peak.high ? top.high : peak.high};
  }

  // The power is never 0, which stands for a gate that was left out.
  Peaks peaks() const {
    auto powerOf = [](Ints marked) { return toFloats(marked & kWanted) + (kRadix - 1) / 2.0f; };
    return {inLaneOrder(Pair<Floats>{powerOf(peak.low), powerOf(peak.high)}),
            inLaneOrder(Pair<Ints>{where.low + (peak.low & ~kWanted), where.high + (peak.high & ~kWanted)})};
  }
};

// Trains differ by a phase that only the exact range would tell, so their magnitudes add.
struct MagnitudeSink : PlainSink {
  Pair<Floats>* sums;

  SW_INLINE void take(int position, int k, Fixed value) const {
    const Pair<Ints> own = power(value);
    sums[position + k].low += squareRoot(toFloats(own.low));
    sums[position + k].high += squareRoot(toFloats(own.high));
  }
};

inline Peaks peaksOf(const std::vector<Pair<Floats>>& magnitudes) {
  Pair<Floats> peak{splat(1), splat(1)};
  Pair<Ints> where{};
  for (int position = 0; position < static_cast<int>(magnitudes.size()); ++position) {
    const Pair<Floats> own = magnitudes[position];
    where = {own.low > peak.low ? position : where.low, own.high > peak.high ? position : where.high};
    peak = {larger(own.low, peak.low), larger(own.high, peak.high)};
  }
  return {inLaneOrder(Pair<Floats>{peak.low * peak.low, peak.high * peak.high}), inLaneOrder(where)};
}

}  // namespace shardwatch
