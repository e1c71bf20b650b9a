// Reads and writes the echo ring, whose samples are half as long as the words that the kernels work on.
#pragma once

#include "simd.h"
#include "stream.h"

namespace shardwatch {

// Words of I and Q, each in the high byte of its half.
SW_INLINE Ints loadEcho(const EchoSample* from) {
#if defined(__AVX512VNNI__)
  return (Ints)_mm512_slli_epi16(_mm512_cvtepu8_epi16(load<__m256i>(from)), 8);
#elif defined(__AVX2__)
  return (Ints)_mm256_slli_epi16(_mm256_cvtepu8_epi16(load<__m128i>(from)), 8);
#elif defined(__SSE2__)
  return (Ints)_mm_unpacklo_epi8(__m128i{}, _mm_loadl_epi64(reinterpret_cast<const __m128i*>(from)));
#elif defined(__aarch64__)
  return (Ints)vshll_n_u8(load<uint8x8_t>(from), 8);
#else
  const Words pairs{from[0], from[1], from[2], from[3]};
  return (Ints)((pairs & 0xffu) << 8 | (pairs & 0xff00u) << 16);
#endif
}

SW_INLINE void storeEcho(EchoSample* to, Ints words) {
  using Parts = uint16_t __attribute__((vector_size(4 * kLanes)));
  using Bytes = uint8_t __attribute__((vector_size(2 * kLanes)));
  store(to, __builtin_convertvector((Parts)words >> 8, Bytes));
}

// Rounds to the words that the ring can hold. Zero stands for a missing sample, so a valid one takes a step to its
// side.
SW_INLINE Ints packEcho(Lanes value, Ints valid) {
  const Floats limit = splat(kMaxEchoSteps);
  auto whole = [&](Floats part) { return (Words)nearest(-larger(-larger(part * (1 / kEchoStep), -limit), -limit)); };
  const Ints words = (Ints)((whole(value.re) & 0xffu) << 8 | whole(value.im) << 24);
  return (words | ((words == 0) & (((value.re < 0) & 0xff00) | 0x100))) & valid;
}

}  // namespace shardwatch
