#include "products.h"

#include <algorithm>

#include "echo.h"

namespace shardwatch {
namespace {

// Samples whose energy is taken together.
constexpr int kGrain = 32;

SW_INLINE void storeBytes(BytePair* to, Lanes value, int bias) {
  storeBytePairs(to, nearest(value.re) + bias, nearest(value.im) + bias);
}

// visit(n, words) for each grain of the echo ring.
template <class Visit>
SW_INLINE void forEachGrain(const Stream& stream, int64_t firstSample, int samples, Visit visit) {
  for (int done = 0; done < samples; done += stream.segment) {
    const EchoSample* words = stream.echo + stream.slot(firstSample + done);
    for (int n = 0; n < std::min(stream.segment, samples - done); n += kGrain) visit(done + n, words + n);
  }
}

}  // namespace

// Gives the factor that brings the largest sample to kMaxEcho.
float Products::measureEcho(const Stream& stream) {
  energies_.resize(samples_ / kGrain);
  Floats highest = splat(1);
  forEachGrain(stream, firstSample_, samples_, [&](int at, const EchoSample* words) SW_LAMBDA {
    Floats energy{};
    for (int n = 0; n < kGrain; n += kLanes) {
      const Floats own = power(unpackIq(loadEcho(words + n)));
      highest = larger(highest, own);
      energy += own;
    }
    energies_[at / kGrain] = sumOfLanes(energy);
  });
  return kMaxEcho / std::sqrt(highestLane(highest));
}

void Products::findGaps(const Stream& stream) {
  gaps_.clear();
  auto add = [&](int from, int to) {
    if (gaps_.empty() || gaps_.back().to < from) gaps_.push_back({from, to});
    gaps_.back().to = to;
  };
  forEachGrain(stream, firstSample_, samples_, [&](int at, const EchoSample* words) SW_LAMBDA {
    Ints missing{}, heard{};
    for (int n = 0; n < kGrain; n += kLanes) {
      missing |= loadEcho(words + n) == 0;
      heard |= loadEcho(words + n);
    }
    if (!anyLane(missing)) return;
    if (!anyLane(heard != 0)) return add(at, at + kGrain);
    for (int n = 0; n < kGrain; ++n) {
      if (words[n] == 0) add(at + n, at + n + 1);
    }
  });
}

// The last rows repeat the first, one column on, so that a quad never wraps round.
void Products::layOutEcho(int columns) {
  pitch_ = 1;
  if (gates_.step == 1) return echo_.swap(linear_);
  const int stride = kElementSamples * gates_.step, rows = stride + 4 - kElementSamples;
  pitch_ = kElementSamples * columns;
  echo_.resize(static_cast<size_t>(rows) * pitch_);
  for (int row = 0; row < rows; ++row) {
    const BytePair* in = &linear_[row];
    BytePair* out = &echo_[static_cast<size_t>(row) * pitch_];
    for (ptrdiff_t column = 0; column < columns; ++column)
      std::memcpy(out + kElementSamples * column, in + column * stride, kElementSamples * sizeof(BytePair));
  }
}

int Products::placeOf(int sample) const {
  if (gates_.step == 1) return sample;
  const int stride = kElementSamples * gates_.step;
  return sample % stride * pitch_ + sample / stride * kElementSamples;
}

void Products::narrowTaps(const Stream& stream, const Block* blocks, double shiftTurnsPerSample) {
  const int tapCount = placed_.back().firstTap + roundUp(placed_.back().points * sumBy_, kLanes);
  waveRe_.resize(tapCount);
  waveIm_.resize(tapCount);
  Floats highest = splat(1e-12f);
  for (size_t block = 0; block < placed_.size(); ++block) {
    Placed& placed = placed_[block];
    const Pulse& pulse = blocks[block].pulse;
    const int32_t* raw = stream.sentAt(pulse);
    const Lanes offset{splat(static_cast<float>(pulse.offsetI)), splat(static_cast<float>(pulse.offsetQ))};
    for (int n = 0; n < placed.points * sumBy_; n += kLanes) {
      const Floats index = laneNumbers() + static_cast<float>(n);
      const Floats scale = keepWhere(index < static_cast<float>(pulse.length), splat(static_cast<float>(pulse.scale)));
      Lanes value = (unpackIq(load<Ints>(raw + n) & ~kTxBit) - offset) * scale;
      if (shiftTurnsPerSample != 0) value = value * phasor(index * static_cast<float>(shiftTurnsPerSample));
      store(&waveRe_[placed.firstTap + n], value.re);
      store(&waveIm_[placed.firstTap + n], value.im);
      highest = larger(highest, power(value));
    }
  }
  const float scale = kMaxTap / std::sqrt(highestLane(highest));
  forRe_.resize(tapCount);
  forIm_.resize(tapCount);
  for (size_t block = 0; block < placed_.size(); ++block) {
    Placed& placed = placed_[block];
    Floats energy{};
    for (int n = placed.firstTap; n < placed.firstTap + placed.points * sumBy_; n += kLanes) {
      const Lanes tap{rounded(load<Floats>(&waveRe_[n]) * scale), rounded(load<Floats>(&waveIm_[n]) * scale)};
      storeBytes(&forRe_[n], tap, 0);
      storeBytes(&forIm_[n], {-tap.im, tap.re}, 0);
      energy += power(tap);
    }
    placed.power = sumOfLanes(energy) / static_cast<float>(blocks[block].pulse.length);
  }
}

// No stretch of so many samples has more energy, in the ring's counts.
float Products::loudestStretch(int samples) const {
  const size_t grains = (samples + 2 * kGrain - 2) / kGrain;
  double energy = 0, loudest = 0;
  for (size_t grain = 0; grain < energies_.size(); ++grain) {
    energy += static_cast<double>(energies_[grain]) - (grain < grains ? 0 : energies_[grain - grains]);
    loudest = std::max(loudest, energy);
  }
  return static_cast<float>(loudest);
}

// What a pulse loses to a gap is a trapezium in the delay. So only its four bends are noted, and summed up twice.
void Products::sumVariances(const Stream& stream, const Block* blocks, int reach) {
  findGaps(stream);
  variance_.resize(static_cast<size_t>(trains_) * gates_.count);
  fullVariance_ = 0;
  const int step = gates_.step, last = (gates_.count - 1) * step;
  for (int train = 0; train < trains_; ++train) {
    // For each gate: what the bends since the gate before add to the loss, and to its slope.
    bends_.assign(2 * gates_.count, 0);
    double full = 0;
    for (size_t block = 0; block < placed_.size(); ++block) {
      if (static_cast<int>(blocks[block].train) != train) continue;
      const int start = placed_[block].position + reach * step, length = static_cast<int>(blocks[block].pulse.length);
      const double perSample = placed_[block].variance / static_cast<double>(length);
      full += placed_[block].variance;
      auto bend = [&](int delay, double by) {
        if (delay > last) return;
        const int gate = delay <= 0 ? 0 : step == 1 ? delay : (delay + step - 1) / step;
        bends_[2 * gate] += by * (gate * step - delay);
        bends_[2 * gate + 1] += by * step;
      };
      auto gap = std::partition_point(gaps_.begin(), gaps_.end(), [&](const Gap& own) { return own.to <= start; });
      for (; gap < gaps_.end() && gap->from < start + last + length; ++gap) {
        bend(gap->from - start - length, perSample);
        bend(gap->from - start, -perSample);
        bend(gap->to - start - length, -perSample);
        bend(gap->to - start, perSample);
      }
    }
    float* variance = &variance_[static_cast<size_t>(train) * gates_.count];
    double lost = 0, slope = 0;
    for (int gate = 0; gate < gates_.count; ++gate) {
      lost += slope + bends_[2 * gate];
      slope += bends_[2 * gate + 1];
      // A gate that hears nothing is left with the sums' rounding.
      variance[gate] = full - lost > 1e-8 * full ? static_cast<float>(full - lost) : 0;
    }
    fullVariance_ += full;
  }
}

void Products::place(const Block* blocks, int blockCount, Gates gates, int reach, int margin, int sumBy) {
  gates_ = gates;
  margin_ = reach + margin;
  sumBy_ = sumBy;
  trains_ = 0;
  placed_.clear();
  quads_.clear();
  int firstTap = 0, end = 0;
  for (int block = 0; block < blockCount; ++block) {
    const int samples = roundUp(static_cast<int>(blocks[block].pulse.length), sumBy);
    const int position = static_cast<int>(blocks[block].pulse.start - blocks[0].pulse.start);
    placed_.push_back({samples / sumBy, firstTap, position, 0, 0, 0});
    firstTap += roundUp(samples, kLanes);
    end = std::max(end, position + samples);
    trains_ = std::max(trains_, static_cast<int>(blocks[block].train) + 1);
  }
  samples_ = roundUp(end + (gates.count + 2 * reach) * gates.step, kGrain);
  firstSample_ = static_cast<int64_t>(blocks[0].pulse.start) + gates.delay(-reach);
}

bool Products::prepareSigns(const Stream& stream, const Block* blocks, int blockCount, Gates gates, int reach,
                            int margin, int sumBy, double shiftTurnsPerSample, double baudSamples) {
  std::vector<Pulse> pulses;
  for (int block = 0; block < blockCount; ++block) pulses.push_back(blocks[block].pulse);
  signed_ = signs_.fit(stream, pulses, sumBy, gates.step, baudSamples);
  if (!signed_) return false;
  place(blocks, blockCount, gates, reach, margin, sumBy);
  signs_.layOut(stream, firstSample_, samples_, margin, gates.count + 2 * margin_, shiftTurnsPerSample);
  for (int block = 0; block < blockCount; ++block) {
    placed_[block].variance = signs_.variance(block);
    placed_[block].largestSum = signs_.largestSum(block);
  }
  sumVariances(stream, blocks, reach);
  return true;
}

void Products::prepareQuads(const Stream& stream, const Block* blocks, int blockCount, Gates gates, int reach,
                            int margin, int sumBy, double shiftTurnsPerSample) {
  signed_ = false;
  place(blocks, blockCount, gates, reach, margin, sumBy);
  const float echoScale = measureEcho(stream);
  const int stride = kElementSamples * gates_.step, before = margin * gates_.step;
  const int columns = (samples_ + 2 * before + kGrain) / stride + 1;
  linear_.resize(columns * stride + 4);
  std::fill(linear_.begin(), linear_.begin() + before, kEchoBias * 0x101);
  std::fill(linear_.begin() + before + samples_, linear_.end(), kEchoBias * 0x101);
  forEachGrain(stream, firstSample_, samples_, [&](int at, const EchoSample* words) SW_LAMBDA {
    for (int n = 0; n < kGrain; n += kLanes)
      storeBytes(&linear_[before + at + n], unpackIq(loadEcho(words + n)) * splat(echoScale), kEchoBias);
  });
  layOutEcho(columns);
  narrowTaps(stream, blocks, shiftTurnsPerSample);

  int longest = 0;
  for (const Placed& placed : placed_) longest = std::max(longest, placed.points * sumBy_);
  const float echoNorm =
      echoScale * std::sqrt(loudestStretch(longest)) + kMaxRounding * std::sqrt(static_cast<float>(longest));
  const float noise = echoScale * kNoiseCounts;
  for (size_t block = 0; block < placed_.size(); ++block) {
    Placed& placed = placed_[block];
    const float energy = placed.power * static_cast<float>(blocks[block].pulse.length);
    placed.variance = energy * noise * noise;
    // By Cauchy and Schwarz.
    placed.largestSum = echoNorm * std::sqrt(energy);
  }
  sumVariances(stream, blocks, reach);
}

int Products::list(int block, int point) {
  if (signed_) return signs_.list(block, point);
  const Placed& placed = placed_[block];
  const int number = static_cast<int>(quads_.size()) / quadsEach();
  for (int n = 0; n < sumBy_; n += 4) {
    const bool inside = point < placed.points;
    const int sample = inside ? point * sumBy_ + n : 0;
    Quad& quad = quads_.emplace_back();
    quad.setTaps(&forRe_[placed.firstTap + sample], &forIm_[placed.firstTap + sample], inside ? sumBy_ - n : 0);
    for (int gate = 0; gate < kElementSamples; ++gate)
      quad.place[gate] = placeOf(placed.position + sample + gate * gates_.step);
  }
  return number;
}

}  // namespace shardwatch
