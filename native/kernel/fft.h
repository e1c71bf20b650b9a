// A forward FFT with one independent transform in each lane, so that it needs no shuffles.
// Decimation in frequency, depth first. Input comes from a function and output goes to one, which fuses the first pass
// with whatever makes the input, and the last with whatever reduces the output. Output is in digit-reversed order.
// Every pass writes so that the inputs of each of the next pass's butterflies lie together.
#pragma once

#include <memory>
#include <type_traits>
#include <vector>

#include "butterflies.h"

namespace shardwatch {

// Which outputs are wanted. The last pass yields the frequency's top digit, so the compiler prunes the outer half.
enum class Band { kWhole, kInnerHalf };

// A sink has take(position, k, value) for output position + k, and close(position) after each butterfly.
// It is passed by value so that its state stays in registers.
struct PlainSink {
  SW_INLINE void close(int) const {}
};

constexpr int kRadix = 8, kLeastFftSize = 16;

// The passes of one size, a power of two from kLeastFftSize up.
class FftPlan {
 public:
  explicit FftPlan(int size);

  int size() const { return size_; }
  // Signed frequency, in cycles per transform, of an output position.
  int frequencyAt(int position) const { return frequencies_[position]; }
  // The input that each call of a source stands for, if only so many eighths of it are read.
  std::vector<int> readOrder(int eighths) const;

 protected:
  struct Pass {
    // Each butterfly's outputs go to as many shorter transforms, of `span` points.
    int radix, span;
    // Which of those points each butterfly makes, in the order of running.
    std::vector<int> columns;
    std::vector<float> twiddleRe, twiddleIm;
  };

  // The first two passes of a long transform run together, so that its values leave the first cache only once.
  bool isLong() const { return passes_.size() > 3; }

  int size_;
  std::vector<Pass> passes_;
  std::vector<int> frequencies_;
  // Of a long transform: where the second pass puts each column.
  std::vector<int> places_;
};

template <class Value>
class Fft : public FftPlan {
 public:
  explicit Fft(int size);

  // Shorts only: scales each pass as much as keeps any input from overflowing, given the largest that each can be and
  // that their magnitudes can add up to. The source must apply `input`; `overall` includes it.
  struct Gains {
    float input, overall;
  };
  Gains fit(std::vector<float> largest, float largestSum);

  // Reads source(0), source(1) and so on. Input beyond so many eighths is zero, and its sums are left out.
  template <int Eighths = 8, class Source>
  SW_INLINE void begin(Source source) {
    const Pass &first = passes_[0], &second = passes_[1];
    if (!isLong()) {
      spreadFrom<Eighths>(source, 0, first.span, twiddles_[0].data(), work_[0].data(), first.span + 1);
      return;
    }
    for (int column = 0; column < second.span; ++column) {
      spreadFrom<Eighths>(source, column * second.radix, second.radix, twiddles_[0].data(), work_[0].data(),
                          second.radix);
      spreadColumn(column);
    }
  }

  template <Band band, class Sink>
  SW_INLINE Sink finish(Sink sink) {
    const int level = isLong() ? 2 : 1, span = passes_[level - 1].span;
    const Value* in = work_[level - 1].data();
    if (passes_.size() == 2) return gather<band>(in, kRadix, span + 1, 0, sink);
    for (int position = 0; position < size_; position += span, in += isLong() ? 1 : span + 1)
      sink = descend<band>(level, in, position, sink);
    return sink;
  }

 private:
  using Twiddle = std::conditional_t<std::is_same_v<Value, Fixed>, Factor, Complex>;

  template <int Radix, class In>
  static SW_INLINE void spreadOne(In in, const Twiddle* twiddle, Value* out, ptrdiff_t pitch) {
    butterfly<Radix>(in, [&](int k, Value value) SW_LAMBDA {
      out[k * pitch] = k == 0 ? timesReal(value, twiddle[0]) : value * twiddle[k];
    });
  }

  template <int Eighths, class Source>
  static __attribute__((noinline)) void spreadFrom(const Source& given, ptrdiff_t first, int count,
                                                   const Twiddle* twiddles, Value* out, ptrdiff_t pitch) {
    const Source source = given;
    for (ptrdiff_t n = first; n < first + count; ++n) {
      spreadOne<kRadix>([&](int row) SW_LAMBDA { return row < Eighths ? source(n * Eighths + row) : Value{}; },
                        twiddles + n * kRadix, out++, pitch);
    }
  }

  void spreadColumn(int column);
  void spread(size_t level, const Value* in);

  template <int Radix, Band band, class Sink>
  static Sink gatherBy(const Value* in, int groups, int pitch, int position, const Sink& before) {
    Sink sink = before;
    for (int group = 0; group < groups; ++group, in += pitch, position += Radix) {
      // Copied whole, a value passes through the stack in halves, and reading it back stalls.
      butterfly<Radix>(
          [&](int k) SW_LAMBDA {
            return Value{in[k].re, in[k].im};
          },
          [&](int k, Value value) SW_LAMBDA {
            if (band == Band::kWhole || 4 * k < Radix || 4 * (k + 1) > 3 * Radix) sink.take(position, k, value);
          });
      sink.close(position);
    }
    return sink;
  }

  template <Band band, class Sink>
  SW_INLINE Sink gather(const Value* in, int groups, int pitch, int position, const Sink& sink) const {
    const int radix = passes_.back().radix;
    if (radix == 2) return gatherBy<2, Band::kWhole>(in, groups, pitch, position, sink);
    if (radix == 4) return gatherBy<4, band>(in, groups, pitch, position, sink);
    return gatherBy<kRadix, band>(in, groups, pitch, position, sink);
  }

  template <Band band, class Sink>
  Sink descend(size_t level, const Value* in, int position, Sink sink) {
    const int radix = passes_[level].radix, span = passes_[level].span;
    spread(level, in);
    const Value* rows = work_[level].data();
    if (level + 2 == passes_.size()) return gather<band>(rows, radix, span + 1, position, sink);
    for (int row = 0; row < radix; ++row)
      sink = descend<band>(level + 1, rows + row * (span + 1), position + row * span, sink);
    return sink;
  }

  std::vector<std::vector<Twiddle>> twiddles_;
  // Each pass's output. Rows are one element longer than a power of two, or they would share a cache set.
  // A long transform's second pass writes columns instead, since scattered reads wait less than scattered writes.
  std::vector<std::vector<Value>> work_;
};

template <>
Fft<Fixed>::Gains Fft<Fixed>::fit(std::vector<float> largest, float largestSum);

// Transforms are kept by size, since their tables and buffers outlive a job.
template <class Value>
class FftCache {
 public:
  Fft<Value>& ofSize(int size) {
    std::unique_ptr<Fft<Value>>& slot = byLog2_[__builtin_ctz(size)];
    if (!slot) slot = std::make_unique<Fft<Value>>(size);
    return *slot;
  }

 private:
  std::unique_ptr<Fft<Value>> byLog2_[32];
};

}  // namespace shardwatch
