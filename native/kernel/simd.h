// One vector type for every instruction set. Each set is built into an addon of its own, so the code that uses these
// types is written once and needs no dispatch.
#pragma once

#include <stddef.h>

#include <cmath>
#include <cstdint>
#include <cstring>

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define SW_INLINE inline __attribute__((always_inline))
#define SW_LAMBDA __attribute__((always_inline))
#define SW_UNROLL _Pragma("GCC unroll 16")

namespace shardwatch {

#if defined(__AVX512VNNI__)
constexpr int kLanes = 16;
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif

using Floats = float __attribute__((vector_size(4 * kLanes)));
using Ints = int32_t __attribute__((vector_size(4 * kLanes)));
using Words = uint32_t __attribute__((vector_size(4 * kLanes)));

template <class Vector, class Scalar>
SW_INLINE Vector load(const Scalar* from) {
  Vector vector;
  std::memcpy(&vector, from, sizeof vector);
  return vector;
}

template <class Vector, class Scalar>
SW_INLINE void store(Scalar* to, Vector vector) {
  std::memcpy(to, &vector, sizeof vector);
}

SW_INLINE Floats splat(float value) { return value - Floats{}; }
SW_INLINE Floats toFloats(Ints value) { return __builtin_convertvector(value, Floats); }
SW_INLINE Floats keepWhere(Ints mask, Floats value) { return (Floats)((Ints)value & mask); }

SW_INLINE Floats laneNumbers() {
  static constexpr float numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load<Floats>(numbers);
}

// Valid below 2^22, where adding 1.5 * 2^23 pushes the fraction out of the mantissa.
SW_INLINE Floats rounded(Floats value) { return (value + 12582912.0f) - 12582912.0f; }

SW_INLINE Ints nearest(Floats value) {
#if defined(__AVX512VNNI__)
  return (Ints)_mm512_maskz_cvtps_epi32(0xffff, value);
#elif defined(__AVX2__)
  return (Ints)_mm256_cvtps_epi32(value);
#elif defined(__SSE2__)
  return (Ints)_mm_cvtps_epi32(value);
#elif defined(__aarch64__)
  return vcvtnq_s32_f32(value);
#else
  return __builtin_convertvector(rounded(value), Ints);
#endif
}

SW_INLINE Floats larger(Floats a, Floats b) {
#if defined(__aarch64__)
  return vmaxq_f32(a, b);
#else
  return a > b ? a : b;
#endif
}

SW_INLINE Floats squareRoot(Floats value) {
  for (int lane = 0; lane < kLanes; ++lane) value[lane] = __builtin_sqrtf(value[lane]);
  return value;
}

SW_INLINE bool anyLane(Ints mask) {
#if defined(__AVX512VNNI__)
  return _mm512_movepi32_mask((__m512i)mask);
#elif defined(__AVX2__)
  return _mm256_movemask_epi8((__m256i)mask);
#elif defined(__SSE2__)
  return _mm_movemask_epi8((__m128i)mask);
#elif defined(__aarch64__)
  return vmaxvq_u32((Words)mask);
#else
  return mask[0] | mask[1] | mask[2] | mask[3];
#endif
}

// Combines all lanes, halving the width at each step.
template <class Combine>
SW_INLINE float reduce(Floats value, Combine combine) {
  using Four = float __attribute__((vector_size(16)));
#if defined(__AVX512VNNI__)
  const __m256 eight =
      combine(_mm512_maskz_extractf32x8_ps(0xff, value, 0), _mm512_maskz_extractf32x8_ps(0xff, value, 1));
#elif defined(__AVX2__)
  const Floats eight = value;
#endif
#if defined(__AVX2__)
  const Four four = combine((Four)_mm256_castps256_ps128(eight), (Four)_mm256_extractf128_ps(eight, 1));
#else
  const Four four = value;
#endif
  const Four two = combine(four, Four{four[2], four[3], four[2], four[3]});
  return combine(two[0], two[1]);
}

SW_INLINE float sumOfLanes(Floats value) {
  return reduce(value, [](auto a, auto b) SW_LAMBDA { return a + b; });
}

SW_INLINE float highestLane(Floats value) {
  return reduce(value, [](auto a, auto b) SW_LAMBDA { return a > b ? a : b; });
}

// The first place of the highest of so many values.
template <int Vectors>
SW_INLINE int placeOfHighest(const Floats (&values)[Vectors], float& highest) {
  Floats top = values[0], place = splat(-Vectors * kLanes);
  for (Floats own : values) top = larger(top, own);
  highest = highestLane(top);
  for (int n = 0; n < Vectors; ++n)
    place = larger(place, values[n] == highest ? -(laneNumbers() + static_cast<float>(n * kLanes)) : place);
  return static_cast<int>(-highestLane(place)) % (Vectors * kLanes);
}

// A complex number in each lane.
struct Lanes {
  Floats re, im;
};

struct Complex {
  float re, im;
};

SW_INLINE Lanes operator+(Lanes a, Lanes b) { return {a.re + b.re, a.im + b.im}; }
SW_INLINE Lanes operator-(Lanes a, Lanes b) { return {a.re - b.re, a.im - b.im}; }
SW_INLINE Lanes operator*(Lanes a, Floats b) { return {a.re * b, a.im * b}; }
SW_INLINE Lanes operator*(Lanes a, Lanes b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
SW_INLINE Lanes operator*(Lanes a, Complex b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
// Four fused multiply-adds, where a + b * c would take six operations.
SW_INLINE Lanes plusProduct(Lanes a, Lanes b, Complex c) {
  return {a.re + b.re * c.re - b.im * c.im, a.im + b.re * c.im + b.im * c.re};
}
SW_INLINE Lanes timesReal(Lanes a, Complex b) { return a * splat(b.re); }
SW_INLINE Lanes timesConjugate(Lanes a, Lanes b) { return {a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im}; }
SW_INLINE Floats power(Lanes a) { return a.re * a.re + a.im * a.im; }

// Words hold I in the low half and Q in the high half, as an int16 pair lies in little-endian memory.
SW_INLINE Lanes unpackIq(Ints words) { return {toFloats((Ints)((Words)words << 16) >> 16), toFloats(words >> 16)}; }

// The first must not hold -32768.
SW_INLINE Lanes wordsTimesConjugate(Ints a, Ints b) {
#if defined(__SSE2__)
  // Q and minus I.
  const Ints turned = (Ints)(((Words)a >> 16) - ((Words)a << 16));
#if defined(__AVX512VNNI__)
  auto dot = [&](Ints own) SW_LAMBDA { return (Ints)_mm512_madd_epi16((__m512i)own, (__m512i)b); };
#elif defined(__AVX2__)
  auto dot = [&](Ints own) SW_LAMBDA { return (Ints)_mm256_madd_epi16((__m256i)own, (__m256i)b); };
#else
  auto dot = [&](Ints own) SW_LAMBDA { return (Ints)_mm_madd_epi16((__m128i)own, (__m128i)b); };
#endif
  return {toFloats(dot(a)), toFloats(dot(turned))};
#else
  return timesConjugate(unpackIq(a), unpackIq(b));
#endif
}

// exp(2 pi i turns), good to about 1e-6: Taylor series of the half angle, then one doubling.
SW_INLINE Lanes phasor(Floats turns) {
  const Floats x = (turns - rounded(turns)) * 3.14159265f;
  const Floats xx = x * x;
  const Floats sine =
      x * (1.0f +
           xx * (-1.0f / 6 + xx * (1.0f / 120 + xx * (-1.0f / 5040 + xx * (1.0f / 362880 - xx * (1.0f / 39916800))))));
  const Floats cosine =
      1.0f + xx * (-0.5f + xx * (1.0f / 24 + xx * (-1.0f / 720 + xx * (1.0f / 40320 - xx * (1.0f / 3628800)))));
  return {cosine * cosine - sine * sine, 2.0f * sine * cosine};
}

// The same, good to 2e-5, which is under the rounding of a Factor.
SW_INLINE Lanes coarsePhasor(Floats turns) {
  const Floats x = turns - rounded(turns), xx = x * x;
  return {0.99999921f +
              xx * (-19.7389803f + xx * (64.928654f + xx * (-85.2715778f + xx * (58.790267f + xx * -21.0707054f)))),
          x * (6.28305403f + xx * (-41.3311193f + xx * (81.365437f + xx * (-74.4706022f + xx * 32.7681517f))))};
}

// Below 2^51. Before SSE4.1, std::nearbyint is a call.
SW_INLINE double nearestWhole(double value) { return (value + 0x1.8p52) - 0x1.8p52; }

// The fraction of a phase, taken in double precision before it is narrowed.
SW_INLINE float fractionOfTurn(double turns) { return static_cast<float>(turns - nearestWhole(turns)); }

constexpr int roundUp(int count, int multiple) { return (count + multiple - 1) / multiple * multiple; }

}  // namespace shardwatch
