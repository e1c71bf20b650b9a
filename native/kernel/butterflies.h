// Small forward DFTs in registers, on floats or on shorts. Each reads in(n) and calls out(k, value).
#pragma once

#include "fixed.h"

namespace shardwatch {

template <class Value>
SW_INLINE Value quarterTurnBack(Value a) {
  return {a.im, -a.re};
}

SW_INLINE Lanes eighthTurnBack(Lanes a) { return Lanes{a.re + a.im, a.im - a.re} * splat(0.70710678f); }

// Scaled first, since the sum of the parts might overflow.
SW_INLINE Fixed eighthTurnBack(Fixed a) {
  const Fixed part = a * multiplierOf(0.70710678f);
  return {part.re + part.im, part.im - part.re};
}

template <class Value>
struct Four {
  Value at[4];
};

template <class Value>
SW_INLINE Four<Value> butterfly4(Value a, Value b, Value c, Value d) {
  const Value evenSum = a + c, evenGap = a - c, oddSum = b + d, oddGap = quarterTurnBack(b - d);
  return {{evenSum + oddSum, evenGap + oddGap, evenSum - oddSum, evenGap - oddGap}};
}

template <int Radix, class In, class Out>
SW_INLINE void butterfly(In in, Out out) {
  if constexpr (Radix == 2) {
    const auto a = in(0), b = in(1);
    out(0, a + b);
    out(1, a - b);
  } else if constexpr (Radix == 4) {
    const auto all = butterfly4(in(0), in(1), in(2), in(3));
    SW_UNROLL for (int k = 0; k < 4; ++k) out(k, all.at[k]);
  } else {
    const auto even = butterfly4(in(0), in(2), in(4), in(6)), odd = butterfly4(in(1), in(3), in(5), in(7));
    SW_UNROLL for (int k = 0; k < 4; ++k) {
      const auto turned = k % 2 ? eighthTurnBack(odd.at[k]) : odd.at[k],
                 other = k < 2 ? turned : quarterTurnBack(turned);
      out(k, even.at[k] + other);
      out(k + 4, even.at[k] - other);
    }
  }
}

}  // namespace shardwatch
