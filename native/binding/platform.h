// What the addon asks of the processor and the operating system.
#pragma once

#include <cstddef>
#include <cstdint>

#if defined(__linux__)
#include <sys/auxv.h>
#include <sys/mman.h>
#endif

#if defined(__GLIBC__)
#include <malloc.h>
#endif

namespace shardwatch {

// One of the Makefile's sets.
inline const char* widestSet() {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512vnni") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
    return "avx512";
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return "avx2";
  if (__builtin_cpu_supports("ssse3")) return "ssse3";
#elif defined(__aarch64__) && defined(__linux__)
  if (getauxval(AT_HWCAP) & HWCAP_ASIMDDP) return "dotprod";
#endif
  return "base";
}

// Pulses lie a small page or more apart, so that each would cost a miss in the TLB. Only a hint: it may be refused.
inline void preferLargePages([[maybe_unused]] const void* start, [[maybe_unused]] size_t bytes) {
#if defined(MADV_HUGEPAGE)
  constexpr uintptr_t kPage = 1 << 21;
  const uintptr_t address = reinterpret_cast<uintptr_t>(start);
  const uintptr_t from = (address + kPage - 1) / kPage * kPage, to = (address + bytes) / kPage * kPage;
  if (from < to) madvise(reinterpret_cast<void*>(from), to - from, MADV_HUGEPAGE);
#endif
}

// Once glibc has freed one large buffer it takes the next from its heap, where dead sample buffers leave holes for
// good.
inline void giveBackLargeBuffers() {
#if defined(__GLIBC__)
  mallopt(M_MMAP_THRESHOLD, 1 << 18);
  mallopt(M_TRIM_THRESHOLD, 4 << 20);
#endif
}

}  // namespace shardwatch
