#include "signs.h"

#include <algorithm>
#include <complex>
#include <type_traits>

#include "echo.h"

namespace shardwatch {
namespace {

// The share of the transmission that signs must match, and the share of that which wider taps must keep.
constexpr float kLeastShare = 0.9f, kKeptShare = 0.96f;
constexpr int kMaxWidth = 8, kMaxTogether = 8, kPulsesTried = 6;
// Counts for the noise in each part. Rounding then costs 0.015 dB, and eight taps clip at three standard deviations.
constexpr float kLeastCounts = 5;
// Grains that are brought down at a time, from one exact phase.
constexpr int kPiece = 256;
// A code's edges move to those of the grains. With this many in a baud, that costs 0.18 dB.
constexpr int kGrainsInBaud = 12, kMaxGrain = 8;

using Bytes = uint8_t __attribute__((vector_size(2 * kShorts)));

template <int Together>
void sumGroups(const uint16_t* echo, const int32_t* place, int groups, Shorts* out, ptrdiff_t pitch) {
  constexpr int kVectors = Signs::kGates / kShorts;
  for (const Shorts* end = out + groups; out < end; ++out) {
    Bytes sums[kVectors] = {};
    SW_UNROLL for (int tap = 0; tap < Together; ++tap) {
      const uint16_t* first = echo + *place++;
      SW_UNROLL for (int n = 0; n < kVectors; ++n) sums[n] += load<Bytes>(first + n * kShorts);
    }
    SW_UNROLL for (int n = 0; n < kVectors; ++n) out[n * pitch] = (Shorts)sums[n];
  }
}

// Deals values out to so many rows in turn. The compiler vectorises that if it knows how many.
template <class Value>
void deal(const Value* __restrict in, int rows, int columns, Value* __restrict out, ptrdiff_t pitch) {
  auto by = [&](auto stride) SW_LAMBDA {
    _Pragma("GCC ivdep") for (ptrdiff_t column = 0; column < columns; ++column) {
      for (int row = 0; row < stride; ++row) out[row * pitch + column] = in[column * stride + row];
    }
  };
  if (rows == 1) return by(std::integral_constant<int, 1>{});
  if (rows == 2) return by(std::integral_constant<int, 2>{});
  if (rows == 4) return by(std::integral_constant<int, 4>{});
  if (rows == 8) return by(std::integral_constant<int, 8>{});
  for (int row = 0; row < rows; ++row) {
    for (ptrdiff_t column = 0; column < columns; ++column) out[row * pitch + column] = in[column * rows + row];
  }
}

}  // namespace

// Leaves the pulse in re_ and im_, finds its main phase, and gives its energy.
float Signs::mixDown(const Stream& stream, const Pulse& pulse, Coded& coded) {
  const int length = static_cast<int>(pulse.length), padded = roundUp(length, kLanes);
  re_.resize(padded);
  im_.resize(padded);
  const int32_t* raw = stream.sentAt(pulse);
  const Lanes offset{splat(static_cast<float>(pulse.offsetI)), splat(static_cast<float>(pulse.offsetQ))};
  const double perSample = -turnsPerSample_[coded.carrier];
  const Lanes step = phasor(splat(fractionOfTurn(perSample * kLanes)));
  Lanes turn = phasor(laneNumbers() * static_cast<float>(perSample)) * splat(static_cast<float>(pulse.scale)),
        squares{};
  Floats energy{};
  for (int n = 0; n < padded; n += kLanes, turn = turn * step) {
    const Lanes value = (unpackIq(load<Ints>(raw + n) & ~kTxBit) - offset) * turn *
                        keepWhere(laneNumbers() < static_cast<float>(length - n), splat(1));
    store(&re_[n], value.re);
    store(&im_[n], value.im);
    squares = squares + value * value;
    energy += power(value);
  }
  coded.turns = std::atan2(sumOfLanes(squares.im), sumOfLanes(squares.re)) / (4 * M_PI);
  return sumOfLanes(energy);
}

// Flips within samples bias the carrier that a short baud's pulses are found on. The squares of the samples have no
// flips, so their phase from one quarter of a pulse to the next gives what is left, in turns per sample.
double Signs::carrierError(const Stream& stream, const std::vector<Pulse>& pulses) {
  const int quarter = static_cast<int>(pulses[pulses.size() / 2].length) / 4;
  std::complex<float> drift;
  for (size_t pulse = 0; pulse < pulses.size(); pulse += pulses.size() / kPulsesTried + 1) {
    mixDown(stream, pulses[pulse], pulses_[pulse]);
    std::complex<float> before;
    for (int first = 0; quarter > 0 && first + quarter <= pulses[pulse].length; first += quarter) {
      std::complex<float> squares;
      for (int n = first; n < first + quarter; ++n)
        squares += std::complex<float>(re_[n] * re_[n] - im_[n] * im_[n], 2 * re_[n] * im_[n]);
      drift += squares * std::conj(before);
      before = squares;
    }
  }
  return std::arg(drift) / (4 * M_PI * std::max(1, quarter));
}

// Leaves the pulse's part along its main phase in re_, as a mean for each grain, and gives its whole energy.
float Signs::bringDown(const Stream& stream, const Pulse& pulse, Coded& coded) {
  const int length = static_cast<int>(pulse.length), padded = roundUp(length, kLanes);
  const float energy = mixDown(stream, pulse, coded);
  const Lanes main = phasor(splat(static_cast<float>(coded.turns)));
  for (int n = 0; n < padded; n += kLanes)
    store(&re_[n], load<Floats>(&re_[n]) * main.re + load<Floats>(&im_[n]) * main.im);
  int grains = grain_ == 1 ? length : 0;
  for (int n = 0, end = grain_ - coded.position % grain_; grain_ > 1 && n < length; end += grain_) {
    float sum = 0;
    for (const int last = std::min(end, length); n < last; ++n) sum += re_[n];
    re_[grains++] = sum / static_cast<float>(grain_);
  }
  re_.resize(grains);
  return energy / static_cast<float>(grain_);
}

// The taps, none overlapping, that leave the least of re_ unmatched, by dynamic programming. Gives the energy matched.
float Signs::placeTaps(int width, std::vector<Tap>& taps) {
  const int length = static_cast<int>(re_.size());
  sums_.resize(length + 1);
  best_.assign(length + 1, 0);
  float total = 0, best = 0;
  for (int n = 0; n < length; ++n) sums_[n + 1] = total += re_[n];
  // A pulse's samples are scaled to one, so a tap is worth having where they are over a half.
  const float price = 0.5f * static_cast<float>(width);
  for (int end = width; end <= length; ++end)
    best_[end] = best = std::max(best, best_[end - width] + (std::abs(sums_[end] - sums_[end - width]) - price));
  taps.clear();
  for (int end = length; end >= width;) {
    if (best_[end] == best_[end - 1]) {
      --end;
      continue;
    }
    taps.push_back({end - width, sums_[end] < sums_[end - width]});
    end -= width;
  }
  std::reverse(taps.begin(), taps.end());
  const float count = static_cast<float>(taps.size()), matched = best + price * count;
  return taps.empty() ? 0 : matched * matched / (count * static_cast<float>(width));
}

bool Signs::fit(const Stream& stream, const std::vector<Pulse>& pulses, int sumBy, int step, double baudSamples) {
  for (grain_ = kMaxGrain; grain_ > 1 && (grain_ * kGrainsInBaud > baudSamples || grain_ > sumBy || step % grain_);)
    grain_ /= 2;
  step_ = step / grain_;
  const int count = static_cast<int>(pulses.size()), widest = std::min(sumBy / grain_, kMaxWidth);
  pulses_.resize(count);
  turnsPerSample_.clear();
  for (int pulse = 0; pulse < count; ++pulse) {
    const double turns = pulses[pulse].carrierHz / stream.sampleRateHz;
    const auto known = std::find(turnsPerSample_.begin(), turnsPerSample_.end(), turns);
    pulses_[pulse].position = static_cast<int>(pulses[pulse].start - pulses[0].start);
    pulses_[pulse].carrier = static_cast<int>(known - turnsPerSample_.begin());
    if (known == turnsPerSample_.end()) turnsPerSample_.push_back(turns);
    if (pulses_[pulse].carrier >= grain_) return false;
  }
  if (grain_ == 1) turnsPerSample_[0] += carrierError(stream, pulses);
  float matched[kMaxWidth + 1] = {}, tried = 0;
  for (int pulse = 0; pulse < count; pulse += count / kPulsesTried + 1) {
    tried += bringDown(stream, pulses[pulse], pulses_[pulse]);
    for (int width = 1; width <= widest; ++width) matched[width] += placeTaps(width, pulses_[0].taps);
  }
  if (matched[1] < 0.8f * kLeastShare * tried) return false;
  auto tapsEach = [&](int width) { return (sumBy + width * grain_ - 1) / (width * grain_); };
  width_ = 1;
  for (int width = 2; width <= widest; ++width) {
    const bool better = tapsEach(width_) > tapsEach(width) || matched[width] > matched[width_];
    if (matched[width] > kKeptShare * matched[1] && better) width_ = width;
  }
  float sent = 0, kept = 0;
  for (int pulse = 0; pulse < count; ++pulse) {
    Coded& coded = pulses_[pulse];
    sent += bringDown(stream, pulses[pulse], coded);
    kept += placeTaps(width_, coded.taps);
    coded.firstColumn = coded.position / step;
    coded.endColumn = (coded.position + static_cast<int>(pulses[pulse].length)) / step;
  }
  sumBy_ = sumBy;
  groups_ = (tapsEach(width_) + kMaxTogether - 1) / kMaxTogether;
  together_ = (tapsEach(width_) + groups_ - 1) / groups_;
  constexpr decltype(sum_) kSums[] = {sumGroups<1>, sumGroups<2>, sumGroups<3>, sumGroups<4>,
                                      sumGroups<5>, sumGroups<6>, sumGroups<7>, sumGroups<8>};
  sum_ = kSums[together_ - 1];
  places_.clear();
  return kept > kLeastShare * sent;
}

// Fills each carrier's part of linear_ from `before` on.
void Signs::narrowEcho(const Stream& stream, int64_t firstSample, int grains, int before) {
  const float limit = static_cast<float>(127 / together_), counts = std::max(kLeastCounts, limit / 9);
  // A sum lies in a short's high byte.
  constexpr float unit = 256;
  tapVariance_ = 2 * (counts * counts + 1.0f / 12) * unit * unit;
  largestTap_ = static_cast<float>(M_SQRT2) * limit * unit;
  const Floats scale = splat(counts * std::sqrt(2.0f / static_cast<float>(width_ * grain_)) / kNoiseCounts);
  const int carriers = static_cast<int>(turnsPerSample_.size()), grain = grain_, width = width_;
  // What each sample of a grain is turned by, and then the grains of a vector, from one vector to the next.
  Complex within[kMaxGrain][kMaxGrain];
  Lanes steps[kMaxGrain];
  for (int carrier = 0; carrier < carriers; ++carrier) {
    for (int n = 0; n < grain; ++n) {
      const Lanes turn = phasor(splat(fractionOfTurn(-turnsPerSample_[carrier] * n)));
      within[carrier][n] = {turn.re[0], turn.im[0]};
    }
    steps[carrier] = phasor(splat(fractionOfTurn(-turnsPerSample_[carrier] * grain * kLanes)));
  }
  constexpr int kRead = kPiece + roundUp(kMaxWidth, kShorts);
  float re[kRead], im[kRead];
  EchoSample dealt[kMaxGrain][kRead];
  for (int first = 0; first < grains; first += kPiece) {
    const EchoSample* words = stream.echo + stream.slot(firstSample + first * grain);
    const int count = std::min(kPiece, grains - first), read = roundUp(count + width - 1, kLanes);
    if (grain > 1) deal(words, grain, read, dealt[0], kRead);
    const EchoSample* firsts = grain > 1 ? dealt[0] : words;
    for (int carrier = 0; carrier < carriers; ++carrier) {
      const double perGrain = -turnsPerSample_[carrier] * grain;
      Lanes turn = phasor(fractionOfTurn(perGrain * first) + laneNumbers() * fractionOfTurn(perGrain)) * scale;
      for (int n = 0; n < read; n += kLanes, turn = turn * steps[carrier]) {
        Lanes value = unpackIq(loadEcho(firsts + n));
        for (int later = 1; later < grain; ++later)
          value = plusProduct(value, unpackIq(loadEcho(&dealt[later][n])), within[carrier][later]);
        value = value * turn;
        store(re + n, value.re);
        store(im + n, value.im);
      }
      uint16_t* out = &linear_[static_cast<size_t>(carrier) * step_ * columns_ + before + first];
      for (int n = 0; n < count; n += kLanes) {
        Lanes total{load<Floats>(re + n), load<Floats>(im + n)};
        for (int later = n + 1; later < n + width; ++later)
          total = total + Lanes{load<Floats>(re + later), load<Floats>(im + later)};
        auto limited = [&](Floats part)
                           SW_LAMBDA { return nearest(-larger(-larger(part, splat(-limit)), splat(-limit))); };
        storeBytePairs(out + n, limited(total.re), limited(total.im));
      }
    }
  }
}

void Signs::layOut(const Stream& stream, int64_t firstSample, int samples, int silentGates, int gates,
                   double shiftTurnsPerSample) {
  for (double& turns : turnsPerSample_) turns += shiftTurnsPerSample;
  const int before = silentGates * step_, grains = roundUp(samples / grain_, kLanes);
  columns_ = roundUp((before + grains) / step_ + silentGates + kGates + 2, kShorts);
  const int each = step_ * columns_, both = plane();
  echo_.resize(2 * static_cast<size_t>(both) + gates + kGates);
  linear_.resize(both);
  narrowEcho(stream, firstSample, grains, before);
  for (int first = 0; first < both; first += each) {
    uint16_t* linear = &linear_[first];
    std::fill(linear, linear + before, 0);
    std::fill(linear + before + grains, linear + each, 0);
    deal(linear, step_, columns_, &echo_[first], columns_);
  }
  for (int n = 0; n < both; n += kShorts) store(&echo_[both + n], -load<Bytes>(&echo_[n]));
  std::fill(echo_.begin() + 2 * both, echo_.end(), 0);
}

int Signs::list(int pulse, int point) {
  const Coded& coded = pulses_[pulse];
  const int each = groups_ * together_, number = static_cast<int>(places_.size()) / each, both = plane();
  // A tap belongs to the point that holds its middle.
  const int from = point * sumBy_ - width_ * grain_ / 2 + coded.position % grain_;
  auto tap = std::partition_point(coded.taps.begin(), coded.taps.end(),
                                  [&](const Tap& own) { return own.grain * grain_ < from; });
  for (int n = 0, start = coded.position / grain_; n < each; ++n) {
    if (tap == coded.taps.end() || tap->grain * grain_ >= from + sumBy_) {
      places_.push_back(2 * both);
      continue;
    }
    const int grain = start + tap->grain;
    places_.push_back((tap++)->negative * both + (coded.carrier * step_ + grain % step_) * columns_ + grain / step_);
  }
  return number;
}

void Signs::prefetch(int pulse, int gate) const {
  constexpr int kLine = 32;
  const Coded& coded = pulses_[pulse];
  const uint16_t* row = echo_.data() + coded.carrier * step_ * columns_ + gate;
  const int both = plane();
  for (int n = 0; n < step_; ++n, row += columns_) {
    for (int column = coded.endColumn + kGates; column > coded.firstColumn - kLine; column -= kLine) {
      __builtin_prefetch(row + column);
      __builtin_prefetch(row + both + column);
    }
  }
}

}  // namespace shardwatch
