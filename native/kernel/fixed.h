// 16-bit arithmetic for the coarse searches: twice as many gates in a vector as with floats. The adaptive gain bounds
// the echo, so a scale that cannot overflow still leaves the rounding some 35 dB under the noise.
#pragma once

#include "simd.h"

namespace shardwatch {

constexpr int kShorts = 2 * kLanes;
using Shorts = int16_t __attribute__((vector_size(2 * kShorts)));
using Halves = uint16_t __attribute__((vector_size(2 * kShorts)));

// Leaves room for the rounding of a whole transform.
constexpr float kMaxFixed = 32000;
// Stands for one, in a multiplier.
constexpr float kUnit = 32768;

// a * b / kUnit, rounded.
SW_INLINE Shorts scaled(Shorts a, Shorts b) {
#if defined(__AVX512VNNI__)
  return (Shorts)_mm512_mulhrs_epi16((__m512i)a, (__m512i)b);
#elif defined(__AVX2__)
  return (Shorts)_mm256_mulhrs_epi16((__m256i)a, (__m256i)b);
#elif defined(__SSSE3__)
  return (Shorts)_mm_mulhrs_epi16((__m128i)a, (__m128i)b);
#elif defined(__aarch64__)
  return vqrdmulhq_s16(a, b);
#elif defined(__SSE2__)
  const Halves high = (Halves)_mm_mulhi_epi16((__m128i)a, (__m128i)b), low = (Halves)a * (Halves)b;
  return (Shorts)(high + high + (Halves)_mm_avg_epu16((__m128i)(low >> 14), __m128i{}));
#else
  using Wide = int32_t __attribute__((vector_size(4 * kShorts)));
  return __builtin_convertvector((__builtin_convertvector(a, Wide) * __builtin_convertvector(b, Wide) + 0x4000) >> 15,
                                 Shorts);
#endif
}

// A complex number in each lane.
struct Fixed {
  Shorts re, im;
};

SW_INLINE Fixed operator+(Fixed a, Fixed b) { return {a.re + b.re, a.im + b.im}; }
SW_INLINE Fixed operator-(Fixed a, Fixed b) { return {a.re - b.re, a.im - b.im}; }
SW_INLINE Fixed operator*(Fixed a, Shorts b) { return {scaled(a.re, b), scaled(a.im, b)}; }
SW_INLINE Fixed operator*(Fixed a, Fixed b) {
  return {scaled(a.re, b.re) - scaled(a.im, b.im), scaled(a.re, b.im) + scaled(a.im, b.re)};
}

// Two shorts, repeated.
SW_INLINE Shorts spread(uint32_t pair) { return (Shorts)(Words{} + pair); }

SW_INLINE Shorts multiplierOf(float gain) { return spread(static_cast<uint32_t>(gain * kUnit + 0.5f) * 0x10001u); }

SW_INLINE Shorts larger(Shorts a, Shorts b) { return a > b ? a : b; }

// Of two that are not negative.
SW_INLINE Shorts meanOf(Shorts a, Shorts b) {
#if defined(__AVX512VNNI__)
  return (Shorts)_mm512_avg_epu16((__m512i)a, (__m512i)b);
#elif defined(__AVX2__)
  return (Shorts)_mm256_avg_epu16((__m256i)a, (__m256i)b);
#elif defined(__SSE2__)
  return (Shorts)_mm_avg_epu16((__m128i)a, (__m128i)b);
#elif defined(__aarch64__)
  return vrhaddq_s16(a, b);
#else
  return (Shorts)(((Halves)a + (Halves)b + 1) >> 1);
#endif
}

// A bit for each lane of a comparison's result.
SW_INLINE uint32_t bitsOf(Shorts mask) {
#if defined(__AVX512VNNI__)
  return _mm512_movepi16_mask((__m512i)mask);
#elif defined(__AVX2__)
  return _mm_movemask_epi8(
      _mm_packs_epi16(_mm256_castsi256_si128((__m256i)mask), _mm256_extracti128_si256((__m256i)mask, 1)));
#elif defined(__SSE2__)
  return _mm_movemask_epi8(_mm_packs_epi16((__m128i)mask, __m128i{}));
#elif defined(__aarch64__)
  return vaddvq_s16(mask & Shorts{1, 2, 4, 8, 16, 32, 64, 128});
#else
  uint32_t bits = 0;
  for (int lane = 0; lane < kShorts; ++lane) bits |= mask[lane] & 1 << lane;
  return bits;
#endif
}

// The magnitude times kRoughGain, within 6 %: an octagon stands for the circle.
constexpr float kRoughGain = 0.689f;
SW_INLINE Shorts roughMagnitude(Fixed a) {
  const Shorts re = a.re < 0 ? -a.re : a.re, im = a.im < 0 ? -a.im : a.im;
  return larger(meanOf(re, im), scaled(larger(re, im), multiplierOf(0.70710678f)));
}

// One complex multiplier for all lanes, in the form that the processor loads fastest. At most kMaxGain in size.
struct Factor {
  uint32_t words[2];
};
constexpr float kMaxGain = 0.49f;

#if defined(__aarch64__)
// A Cortex-A72 or A76 multiplies a vector only every other cycle but adds four times as fast, so three products serve.
template <class Whole>
SW_INLINE void packFactor(Whole re, Whole im, Whole& first, Whole& second) {
  first = ((re + re) & 0xffffu) | (re + im) << 16;
  second = ((im - re) & 0xffffu) | re << 16;
}
SW_INLINE Fixed operator*(Fixed a, const Factor& factor) {
  const int16x4_t parts = load<int16x4_t>(&factor);
  const Shorts both = vqrdmulhq_lane_s16(vhaddq_s16(a.re, a.im), parts, 0);
  return {both - vqrdmulhq_lane_s16(a.im, parts, 1), both + vqrdmulhq_lane_s16(a.re, parts, 2)};
}
SW_INLINE Fixed timesReal(Fixed a, const Factor& factor) {
  const int16x4_t parts = load<int16x4_t>(&factor);
  return {vqrdmulhq_lane_s16(a.re, parts, 3), vqrdmulhq_lane_s16(a.im, parts, 3)};
}
#else
// x86 broadcasts 32 bits as it loads them, but not 16.
template <class Whole>
SW_INLINE void packFactor(Whole re, Whole im, Whole& first, Whole& second) {
  first = (re & 0xffffu) | re << 16;
  second = (im & 0xffffu) | im << 16;
}
SW_INLINE Fixed operator*(Fixed a, const Factor& factor) {
  return a * Fixed{spread(factor.words[0]), spread(factor.words[1])};
}
SW_INLINE Fixed timesReal(Fixed a, const Factor& factor) { return a * spread(factor.words[0]); }
#endif

// A factor from each lane.
SW_INLINE void storeFactors(Factor* to, Lanes value) {
  Words first, second;
  packFactor((Words)nearest(value.re * kUnit), (Words)nearest(value.im * kUnit), first, second);
  uint32_t firsts[kLanes], seconds[kLanes];
  store(firsts, first);
  store(seconds, second);
  _Pragma("GCC unroll 1") for (int lane = 0; lane < kLanes; ++lane) to[lane] = {{firsts[lane], seconds[lane]}};
}

// The lanes of a vector of shorts, widened. x86 deals them out four at a time; inLaneOrder() undoes that.
template <class Vector>
struct Pair {
  Vector low, high;
};

template <class Vector>
SW_INLINE Pair<Vector> inLaneOrder(Pair<Vector> dealt) {
#if defined(__AVX512VNNI__)
  const __m512i low = (__m512i)dealt.low, high = (__m512i)dealt.high;
  return {(Vector)_mm512_permutex2var_epi64(low, _mm512_set_epi64(11, 10, 3, 2, 9, 8, 1, 0), high),
          (Vector)_mm512_permutex2var_epi64(low, _mm512_set_epi64(15, 14, 7, 6, 13, 12, 5, 4), high)};
#elif defined(__AVX2__)
  const __m256i low = (__m256i)dealt.low, high = (__m256i)dealt.high;
  return {(Vector)_mm256_permute2x128_si256(low, high, 0x20), (Vector)_mm256_permute2x128_si256(low, high, 0x31)};
#else
  return dealt;
#endif
}

SW_INLINE Pair<Ints> power(Fixed a) {
#if defined(__AVX512VNNI__)
  const __m512i low = _mm512_unpacklo_epi16((__m512i)a.re, (__m512i)a.im),
                high = _mm512_unpackhi_epi16((__m512i)a.re, (__m512i)a.im);
  return {(Ints)_mm512_madd_epi16(low, low), (Ints)_mm512_madd_epi16(high, high)};
#elif defined(__AVX2__)
  const __m256i low = _mm256_unpacklo_epi16((__m256i)a.re, (__m256i)a.im),
                high = _mm256_unpackhi_epi16((__m256i)a.re, (__m256i)a.im);
  return {(Ints)_mm256_madd_epi16(low, low), (Ints)_mm256_madd_epi16(high, high)};
#elif defined(__SSE2__)
  const __m128i low = _mm_unpacklo_epi16((__m128i)a.re, (__m128i)a.im),
                high = _mm_unpackhi_epi16((__m128i)a.re, (__m128i)a.im);
  return {(Ints)_mm_madd_epi16(low, low), (Ints)_mm_madd_epi16(high, high)};
#elif defined(__aarch64__)
  const int16x4_t re = vget_low_s16(a.re), im = vget_low_s16(a.im);
  return {vmlal_s16(vmull_s16(re, re), im, im), vmlal_high_s16(vmull_high_s16(a.re, a.re), a.im, a.im)};
#else
  auto at = [&](int lane) { return a.re[lane] * a.re[lane] + a.im[lane] * a.im[lane]; };
  return {Ints{at(0), at(1), at(2), at(3)}, Ints{at(4), at(5), at(6), at(7)}};
#endif
}

// The low bytes of two vectors' lanes, taken in turn.
SW_INLINE void storeBytePairs(uint16_t* to, Ints low, Ints high) {
  using Narrow = uint16_t __attribute__((vector_size(2 * kLanes)));
  store(to, __builtin_convertvector((low & 0xff) | (high & 0xff) << 8, Narrow));
}

// The low halves of two vectors' lanes, taken in turn.
SW_INLINE Shorts interleaved(Ints even, Ints odd) {
#if defined(__AVX512VNNI__)
  const __m512i lowHalves = _mm512_set4_epi32(0x0d0c0000, 0x09080000, 0x05040000, 0x01000000);
  return (Shorts)_mm512_mask_shuffle_epi8((__m512i)even, 0xccccccccccccccccu, (__m512i)odd, lowHalves);
#elif defined(__aarch64__)
  return vtrn1q_s16((Shorts)even, (Shorts)odd);
#else
  return (Shorts)(((Words)even & 0xffffu) | (Words)odd << 16);
#endif
}

}  // namespace shardwatch
