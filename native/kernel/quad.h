// Four samples of echo times conjugate transmission, summed, for a vector of neighbouring gates: the innermost step of
// every coarse search. Both are bytes, which each instruction set multiplies in a way of its own.
#pragma once

#include "fixed.h"

namespace shardwatch {

// The largest magnitudes, with which a sum of four products fits a short.
constexpr float kMaxEcho = 126, kMaxTap = 63;
// What rounding both parts can add to a magnitude.
constexpr float kMaxRounding = 0.71f;
constexpr float kMaxQuad = 4 * (kMaxEcho + kMaxRounding) * (kMaxTap + kMaxRounding);

#if defined(__AVX512VNNI__) || defined(__ARM_FEATURE_DOTPROD)
// An element of the echo holds two samples for a dot product. Even gates and odd gates have a vector each.
constexpr int kElementSamples = 2;
#else
constexpr int kElementSamples = 1;
#endif

#if defined(__SSSE3__)
// x86 wants one side unsigned. What this adds to a sum is taken off beforehand.
constexpr int kEchoBias = 128;
#else
constexpr int kEchoBias = 0;
#endif

// I in the low byte and Q in the high.
using BytePair = uint16_t;

struct Quad {
#if defined(__SSSE3__) && !defined(__AVX512VNNI__)
  // Twice each, as a Factor's parts are.
  static constexpr int kCopies = 2;
#else
  static constexpr int kCopies = 1;
#endif
  // What multiplies each sample's I and Q, for the real and for the imaginary part.
  BytePair taps[2][4 * kCopies];
#if defined(__SSSE3__)
  uint32_t start[2];
#endif
  // In the echo, of the first sample at gate 0, and if need be at gate 1.
  int32_t place[kElementSamples];

  // The samples past `count` are left out.
  void setTaps(const BytePair* forRe, const BytePair* forIm, int count) {
    for (int part = 0; part < 2; ++part) {
      [[maybe_unused]] int sum = 0;
      for (int n = 0; n < 4; ++n) {
        const BytePair tap = n < count ? (part ? forIm : forRe)[n] : 0;
        for (int copy = 0; copy < kCopies; ++copy) taps[part][n * kCopies + copy] = tap;
        sum += static_cast<int8_t>(tap) + static_cast<int8_t>(tap >> 8);
      }
#if defined(__SSSE3__)
      start[part] = static_cast<uint16_t>(-kEchoBias * sum) * 0x10001u;
#endif
    }
  }

  // `echo` is at the vector's first gate, which is even. Each sample lies `pitch` after the one before.
  SW_INLINE Fixed sum(const BytePair* echo, ptrdiff_t pitch) const {
    const BytePair* first = echo + place[0];
#if defined(__AVX512VNNI__)
    const BytePair* next = echo + place[1];
    const Ints even[] = {load<Ints>(first), load<Ints>(first + 2 * pitch)},
               odd[] = {load<Ints>(next), load<Ints>(next + 2 * pitch)};
    auto part = [&](int which) SW_LAMBDA {
      auto by = [&](const Ints* samples) SW_LAMBDA {
        __m512i total = (__m512i)spread(start[which]);
        SW_UNROLL for (int n = 0; n < 2; ++n) total =
            _mm512_dpbusd_epi32(total, (__m512i)samples[n], (__m512i)spread(load<uint32_t>(&taps[which][2 * n])));
        return (Ints)total;
      };
      return interleaved(by(even), by(odd));
    };
#elif defined(__ARM_FEATURE_DOTPROD)
    const BytePair* next = echo + place[1];
    const int8x16_t even[] = {load<int8x16_t>(first), load<int8x16_t>(first + 2 * pitch)},
                    odd[] = {load<int8x16_t>(next), load<int8x16_t>(next + 2 * pitch)}, all = load<int8x16_t>(taps);
    auto part = [&](int which) SW_LAMBDA {
      auto by = [&](const int8x16_t* samples) SW_LAMBDA {
        return which ? vdotq_laneq_s32(vdotq_laneq_s32(Ints{}, samples[0], all, 2), samples[1], all, 3)
                     : vdotq_laneq_s32(vdotq_laneq_s32(Ints{}, samples[0], all, 0), samples[1], all, 1);
      };
      return interleaved(by(even), by(odd));
    };
#else
    const Shorts samples[] = {load<Shorts>(first), load<Shorts>(first + pitch), load<Shorts>(first + 2 * pitch),
                              load<Shorts>(first + 3 * pitch)};
    auto part = [&](int which) SW_LAMBDA {
#if defined(__SSSE3__)
      Halves total = (Halves)spread(start[which]);
      SW_UNROLL for (int n = 0; n < 4; ++n) {
        const Shorts tap = spread(load<uint32_t>(&taps[which][2 * n]));
#if defined(__AVX2__)
        total += (Halves)_mm256_maddubs_epi16((__m256i)samples[n], (__m256i)tap);
#else
        total += (Halves)_mm_maddubs_epi16((__m128i)samples[n], (__m128i)tap);
#endif
      }
      return (Shorts)total;
#elif defined(__aarch64__)
      const uint16x4_t all = vld1_u16(taps[which]);
      Shorts low, high;
      SW_UNROLL for (int n = 0; n < 4; ++n) {
        const int8x16_t sample = (int8x16_t)samples[n], tap = (int8x16_t)vdupq_n_u16(all[n]);
        low =
            n ? vmlal_s8(low, vget_low_s8(sample), vget_low_s8(tap)) : vmull_s8(vget_low_s8(sample), vget_low_s8(tap));
        high = n ? vmlal_high_s8(high, sample, tap) : vmull_high_s8(sample, tap);
      }
      return vpaddq_s16(low, high);
#else
      Shorts total{};
      SW_UNROLL for (int n = 0; n < 4; ++n) {
        const Shorts tap = spread(taps[which][n] * 0x10001u);
        auto lowByte = [](Shorts pair) SW_LAMBDA { return (Shorts)((Halves)pair << 8) >> 8; };
        total += lowByte(samples[n]) * lowByte(tap) + (samples[n] >> 8) * (tap >> 8);
      }
      return total;
#endif
    };
#endif
    return {part(0), part(1)};
  }
};

}  // namespace shardwatch
