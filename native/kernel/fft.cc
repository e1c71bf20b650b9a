#include "fft.h"

#include <algorithm>

namespace shardwatch {
namespace {

template <int Value>
using Known = std::integral_constant<int, Value>;

// Eights, with the one or two fours that the size needs next to the first.
std::vector<int> radicesOf(int size) {
  if (size == 16) return {kRadix, 2};
  const int bits = __builtin_ctz(size);
  std::vector<int> radices((bits + 2) / 3, kRadix);
  std::fill_n(radices.begin() + 1, 3 * radices.size() - bits, 4);
  return radices;
}

// The inputs of each of these columns' butterflies, one butterfly after another.
std::vector<int> inputsOf(const std::vector<int>& columns, int rows, int span) {
  std::vector<int> inputs;
  inputs.reserve(columns.size() * rows);
  for (int column : columns) {
    for (int row = 0; row < rows; ++row) inputs.push_back(column + row * span);
  }
  return inputs;
}

}  // namespace

FftPlan::FftPlan(int size) : size_(size), frequencies_(size) {
  int span = size;
  for (int radix : radicesOf(size)) passes_.push_back({radix, span /= radix, {0}, {}, {}});
  for (int level = static_cast<int>(passes_.size()) - 2; level >= 0; --level) {
    Pass& pass = passes_[level];
    const Pass& next = passes_[level + 1];
    pass.columns = inputsOf(next.columns, next.radix, next.span);
    if (level == 1 && isLong()) {
      // In rising order, neighbouring columns find their inputs in the same cache lines.
      places_.resize(pass.span);
      for (int place = 0; place < pass.span; ++place) places_[pass.columns[place]] = place;
      std::sort(pass.columns.begin(), pass.columns.end());
    }
    for (int column : pass.columns) {
      for (int row = 0; row < pass.radix; ++row) {
        const double angle = -2 * M_PI * row * column / (pass.radix * pass.span);
        pass.twiddleRe.push_back(static_cast<float>(std::cos(angle)));
        pass.twiddleIm.push_back(static_cast<float>(std::sin(angle)));
      }
    }
  }
  for (int position = 0; position < size; ++position) {
    int frequency = 0, weight = 1;
    for (const Pass& pass : passes_) {
      frequency += position / pass.span % pass.radix * weight;
      weight *= pass.radix;
    }
    frequencies_[position] = frequency < size / 2 ? frequency : frequency - size;
  }
}

std::vector<int> FftPlan::readOrder(int eighths) const {
  return inputsOf(passes_[0].columns, eighths, passes_[0].span);
}

template <class Value>
Fft<Value>::Fft(int size) : FftPlan(size) {
  for (size_t level = 0; level + 1 < passes_.size(); ++level) {
    const Pass& pass = passes_[level];
    twiddles_.emplace_back(pass.twiddleRe.size());
    if constexpr (std::is_same_v<Value, Lanes>) {
      for (size_t n = 0; n < pass.twiddleRe.size(); ++n) twiddles_[level][n] = {pass.twiddleRe[n], pass.twiddleIm[n]};
    }
    const int longSize = level == 0 ? kRadix * kRadix : pass.span * (kRadix * pass.radix + 1);
    work_.emplace_back(isLong() && level < 2 ? longSize : pass.radix * (pass.span + 1));
  }
}

template <>
Fft<Fixed>::Gains Fft<Fixed>::fit(std::vector<float> largest, float largestSum) {
  Gains gains{0, 1};
  for (size_t level = 0; level < passes_.size(); ++level) {
    // Nothing in a butterfly exceeds the sum of the magnitudes of the inputs that have gone into it.
    const int span = passes_[level].span;
    for (int row = 1; row < passes_[level].radix; ++row) {
      for (int column = 0; column < span; ++column) largest[column] += largest[row * span + column];
    }
    const float bound = std::min(largestSum, *std::max_element(largest.begin(), largest.begin() + span));
    const float gain = std::floor(kUnit * std::min(kMaxGain, kMaxFixed / (gains.overall * bound + 1))) / kUnit;
    gains.overall *= gain;
    if (level == 0) {
      gains.input = gain;
      continue;
    }
    const Pass& before = passes_[level - 1];
    for (size_t n = 0; n < before.twiddleRe.size(); n += kLanes) {
      storeFactors(&twiddles_[level - 1][n],
                   Lanes{load<Floats>(&before.twiddleRe[n]), load<Floats>(&before.twiddleIm[n])} * splat(gain));
    }
  }
  return gains;
}

template <class Value>
void Fft<Value>::spreadColumn(int column) {
  const int radix = passes_[1].radix;
  const Twiddle* twiddle = &twiddles_[1][column * radix];
  const Value* in = work_[0].data();
  Value* out = &work_[1][places_[column] * (kRadix * radix + 1)];
  for (int row = 0; row < kRadix; ++row, in += radix, out += radix) {
    auto at = [=](int n) SW_LAMBDA { return in[n]; };
    radix == 4 ? spreadOne<4>(at, twiddle, out, 1) : spreadOne<kRadix>(at, twiddle, out, 1);
  }
}

template <class Value>
void Fft<Value>::spread(size_t level, const Value* in) {
  const Pass& pass = passes_[level];
  auto by = [&](auto radix, auto stride, auto span) SW_LAMBDA {
    const Twiddle* twiddle = twiddles_[level].data();
    Value* out = work_[level].data();
    for (int column = 0; column < span; ++column, in += radix * stride, twiddle += radix, ++out)
      spreadOne<radix>([=](int n) SW_LAMBDA { return in[n * stride]; }, twiddle, out, span + 1);
  };
  const ptrdiff_t stride = isLong() && level == 2 ? kRadix * passes_[1].radix + 1 : 1;
  // With constant distances the addresses need no registers.
  if (pass.span == kRadix && pass.radix == 4 && stride == 1) return by(Known<4>{}, Known<1>{}, Known<kRadix>{});
  if (pass.span == kRadix && pass.radix == kRadix && stride == kRadix * kRadix + 1)
    return by(Known<kRadix>{}, Known<kRadix * kRadix + 1>{}, Known<kRadix>{});
  pass.radix == 4 ? by(Known<4>{}, stride, pass.span) : by(Known<kRadix>{}, stride, pass.span);
}

template class Fft<Lanes>;
template class Fft<Fixed>;

}  // namespace shardwatch
