// The system's headers, which take longer to read than most of our files take to compile. See quick.mk.
#include <algorithm>
#include <cmath>
#include <complex>
#include <optional>
#include <vector>

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif
