#include "condition.h"

#include <algorithm>

#include "gains.h"
#include "interference.h"
#include "layers.h"

namespace shardwatch {
namespace {

// Weak noise gives single zeros; so many in a row were not recorded.
constexpr int kGapSamples = 4;
constexpr int kMaxTones = 6;
// Rounding to whole counts leaves at least this much noise.
constexpr double kRoundingPower = 1.0 / 6;
// A receiver may take this long to recover its gain after a protection window.
constexpr double kRecoveryS = 150e-6;
constexpr float kSpikeRatio = 16;

// Which of a vector's samples lie in no run of zeros. Runs end at the segment's ends.
__attribute__((noinline)) Ints recordedLanes(const int32_t* raw, int first, int count) {
  constexpr int kReach = kGapSamples - 1;
  int32_t near[kLanes + 2 * kReach];
  for (int n = 0; n < kLanes + 2 * kReach; ++n) {
    const int at = first + n - kReach;
    near[n] = at >= 0 && at < count ? raw[at] & ~kTxBit : 1;
  }
  Ints recorded = ~Ints{};
  for (const int32_t* run = near; run <= near + kReach; ++run)
    recorded &= (load<Ints>(run) | load<Ints>(run + 1) | load<Ints>(run + 2) | load<Ints>(run + 3)) != 0;
  return recorded;
}

// A mean that a strong echo in a minority of the blocks cannot pull.
float trimmedMean(const std::vector<float>& values) {
  std::vector<float> few;
  for (size_t n = 0; n < values.size(); n += values.size() / 100 + 1) few.push_back(values[n]);
  const float middle = quantile(few, 0.5);
  for (float& value : few) value = std::abs(value - middle);
  const float reach = 5 * quantile(few, 0.5);
  float sum = 0, count = 0;
  for (float value : values) {
    const float kept = std::abs(value - middle) <= reach;
    sum += kept * value;
    count += kept;
  }
  return sum / count;
}

}  // namespace

void Conditioner::unpack(const int32_t* raw, int count, bool txBitInverted, SegmentReport& report) {
  for (auto* part : {&segment_.re, &segment_.im, &segment_.valid}) part->resize(count);
  blockCount_.resize(count / kGainBlock);
  blockEnergy_.resize(count / kGainBlock);

  const int32_t duringTx = txBitInverted ? 0 : kTxBit;
  int32_t state = duringTx ^ kTxBit;
  Floats recorded{}, clipped{};
  for (int first = 0; first < count; first += kGainBlock) {
    Floats heard{};
    Ints changed{};
    for (int n = first; n < first + kGainBlock; n += kLanes) {
      const Ints words = load<Ints>(raw + n), samples = words & ~kTxBit;
      const Ints present = anyLane(samples == 0) ? recordedLanes(raw, n, count) : ~Ints{};
      const Ints valid = present & ((words & kTxBit) != duringTx);
      const Lanes value = unpackIq(samples & valid);
      segment_.put(n, value);
      store(&segment_.valid[n], keepWhere(valid, splat(1)));
      heard += keepWhere(valid, splat(1));
      recorded += keepWhere(present, splat(1));
      clipped += keepWhere(larger(value.re * value.re, value.im * value.im) > 32760.0f * 32760.0f, splat(1));
      changed |= words ^ state;
    }
    blockCount_[first / kGainBlock] = sumOfLanes(heard);
    if (!anyLane((changed & kTxBit) != 0)) continue;
    for (int n = first; n < first + kGainBlock; ++n) {
      if ((raw[n] & kTxBit) == state) continue;
      state ^= kTxBit;
      report.windowEdges.push_back(n);
    }
  }
  if (state == duringTx) report.windowEdges.push_back(count);
  report.recordedSamples = static_cast<int>(sumOfLanes(recorded));
  report.clippedSamples = static_cast<int>(sumOfLanes(clipped));
}

// Also measures the blocks, while they are at hand.
void Conditioner::removeOffset(SegmentReport& report) {
  const int blocks = static_cast<int>(blockCount_.size());
  std::vector<float> meansI(blocks), meansQ(blocks);
  int whole = 0;
  for (int block = 0; block < blocks; ++block) {
    if (blockCount_[block] < kGainBlock) continue;
    Lanes sum{};
    for (int n = 0; n < kGainBlock; n += kLanes) sum = sum + segment_.at(block * kGainBlock + n);
    meansI[whole] = sumOfLanes(sum.re) / kGainBlock;
    meansQ[whole++] = sumOfLanes(sum.im) / kGainBlock;
  }
  meansI.resize(whole);
  meansQ.resize(whole);
  const Lanes offset = whole < 16 ? Lanes{} : Lanes{splat(trimmedMean(meansI)), splat(trimmedMean(meansQ))};
  for (int block = 0; block < blocks; ++block) {
    for (int n = block * kGainBlock; n < (block + 1) * kGainBlock; n += kLanes)
      segment_.put(n, segment_.at(n) - offset * segment_.validAt(n));
    measureBlock(block);
  }
  report.offsetI += offset.re[0];
  report.offsetQ += offset.im[0];
}

void Conditioner::measureBlock(int block) {
  Floats sum{};
  for (int n = 0; n < kGainBlock; n += kLanes) sum += power(segment_.at(block * kGainBlock + n));
  blockEnergy_[block] = sumOfLanes(sum);
}

// A step in the receiver's gain raises even the quietest ranges, which an echo does not. Parts of the segment that
// differ in this way are brought to the level of its middle one.
void Conditioner::evenOutGain() {
  constexpr int kParts = 8;
  const int blocks = static_cast<int>(blockCount_.size()) / kParts;
  float floors[kParts] = {};
  std::vector<float> some, known;
  for (int part = 0; part < kParts; ++part) {
    some.clear();
    for (int block = part * blocks; block < (part + 1) * blocks; block += 3) {
      if (blockCount_[block] == kGainBlock) some.push_back(blockEnergy_[block]);
    }
    if (some.size() >= 12) known.push_back(floors[part] = quantile(some, 0.2));
  }
  if (known.empty()) return;
  const float usual = quantile(known, 0.5);
  for (int part = 0; part < kParts; ++part) {
    if (floors[part] <= 0 || std::max(floors[part] / usual, usual / floors[part]) < 1.4f) continue;
    const Floats scale = splat(std::sqrt(usual / floors[part]));
    for (int block = part * blocks; block < (part + 1) * blocks; ++block) {
      for (int n = block * kGainBlock; n < (block + 1) * kGainBlock; n += kLanes)
        segment_.put(n, segment_.at(n) * scale);
      measureBlock(block);
    }
  }
}

// The level of the quietest ranges: echoes, clutter and calibration noise only ever add power.
double Conditioner::noisePower() {
  constexpr float kStretchSamples = 128;
  std::vector<float> powers;
  float energy = 0, count = 0;
  for (size_t block = 0; block < blockCount_.size(); ++block) {
    energy += blockEnergy_[block];
    count += blockCount_[block];
    if (count < kStretchSamples) continue;
    powers.push_back(energy / count);
    energy = count = 0;
  }
  if (powers.empty()) return 0;
  // A stretch of noise scatters by 9 %. Its 15th percentile is 0.91, and its mean from 0.7 to 1.18 is 0.995.
  float noise = quantile(powers, 0.15) / 0.91f;
  for (int round = 0; round < 2; ++round) {
    float sum = 0, kept = 0;
    for (float value : powers) {
      const float inside = value <= 1.18f * noise && value >= 0.7f * noise;
      sum += inside * value;
      kept += inside;
    }
    if (kept > 0) noise = sum / kept / 0.995f;
  }
  return std::max<double>(noise, kRoundingPower);
}

// The ionosphere, or long echoes at a low sample rate, can raise nearly every stretch of samples. The quietest range is
// then found by adding up like times after each window. Gives `noise` unless that is clearly lower.
double Conditioner::quietestRange(const std::vector<double>& windowEdges, double sampleRateHz, double noise) const {
  const int bin = sampleRateHz < 300e3 ? 4 : kGainBlock;
  std::vector<float> energies, counts;
  double total = 0;
  for (size_t edge = 1; edge < windowEdges.size(); edge += 2) {
    const int first = static_cast<int>(windowEdges[edge] + kRecoveryS * sampleRateHz) / bin;
    const int end = (edge + 1 < windowEdges.size() ? static_cast<int>(windowEdges[edge + 1]) : segment_.size()) / bin;
    if (end - first > static_cast<int>(counts.size())) energies.resize(end - first), counts.resize(end - first);
    for (int at = first; at < end; ++at) {
      float energy = 0, count = 0;
      if (bin == kGainBlock) energy = blockEnergy_[at], count = blockCount_[at];
      for (int n = at * bin; bin != kGainBlock && n < (at + 1) * bin; ++n) {
        energy += segment_.re[n] * segment_.re[n] + segment_.im[n] * segment_.im[n];
        count += segment_.valid[n];
      }
      energies[at - first] += energy;
      counts[at - first] += count;
      total += count;
    }
  }
  const double samples = std::max(600.0, total / 16), scatter = 1 / std::sqrt(samples);
  double least = INFINITY, energy = 0, count = 0;
  for (size_t from = 0, to = 0; to < counts.size(); ++to) {
    energy += energies[to];
    count += counts[to];
    for (; count - counts[from] >= samples; ++from) energy -= energies[from], count -= counts[from];
    if (count >= samples) least = std::min(least, energy / count);
  }
  // The least of several such means is about one and a half standard errors low.
  return least < (0.96 - 3.5 * scatter) * noise ? std::max(least / (1 - 1.5 * scatter), kRoundingPower) : noise;
}

// Bursts in quick succession raise every stretch of samples, but not the median sample. Gives `noise` unless that is
// clearly lower.
float Conditioner::noiseBetweenBursts(float noise) const {
  constexpr int kProbes = 256;
  std::vector<float> powers;
  powers.reserve(kProbes);
  // The golden ratio's multiples cannot keep step with any pulses.
  for (uint32_t probe = 0; probe < kProbes; ++probe) {
    const auto n = static_cast<size_t>(std::ldexp(probe * 2654435769u, -32) * segment_.size());
    if (segment_.valid[n] > 0) powers.push_back(segment_.re[n] * segment_.re[n] + segment_.im[n] * segment_.im[n]);
  }
  if (powers.size() < kProbes / 3) return noise;
  const float level = quantile(powers, 0.5) / std::log(2.0f);
  // Under a few counts, rounding sets the median.
  return level > 4 && level < noise / 2 ? level : noise;
}

void Conditioner::blank(int from, int to) {
  for (int n = from; n < to; ++n) {
    blockCount_[n / kGainBlock] -= segment_.valid[n];
    segment_.re[n] = segment_.im[n] = segment_.valid[n] = 0;
  }
  for (int block = from / kGainBlock; block * kGainBlock < to; ++block) measureBlock(block);
}

int Conditioner::blankInterference(const int32_t* raw, const std::vector<double>& windowEdges, float noise) {
  int blanked = 0;
  for (const Interval& burst : findInterference({segment_, blockEnergy_, blockCount_, raw, windowEdges, noise})) {
    blanked += static_cast<int>(std::count(segment_.valid.begin() + burst.from, segment_.valid.begin() + burst.to, 1));
    blank(burst.from, burst.to);
  }
  return blanked;
}

// A spike stands far above most of its neighbours, which a sample of a strong echo does not.
int Conditioner::blankSpikes(float noise, int maxSpikeSamples) {
  auto powerAt = [&](int n) { return segment_.re[n] * segment_.re[n] + segment_.im[n] * segment_.im[n]; };
  std::vector<int> spikes;
  for (int first = 0; first < segment_.size(); first += kGainBlock) {
    if (blockEnergy_[first / kGainBlock] < noise * (kSpikeRatio + blockCount_[first / kGainBlock])) continue;
    for (int n = first; n < first + kGainBlock; ++n) {
      const float peerPower = powerAt(n) / kSpikeRatio;
      if (peerPower < noise) continue;
      int peers = 0;
      const int end = std::min(segment_.size(), n + maxSpikeSamples + 1);
      for (int other = std::max(0, n - maxSpikeSamples); other < end; ++other) peers += powerAt(other) > peerPower;
      if (peers <= maxSpikeSamples) spikes.push_back(n);
    }
  }
  for (int n : spikes) blank(n, n + 1);
  return static_cast<int>(spikes.size());
}

// Turns down whatever is well above the noise. The gain has no steps, which would spread clutter to other carriers.
void Conditioner::level(float noise, EchoSample* echo, float* gains) {
  const int blocks = segment_.size() / kGainBlock;
  auto gainOf = [&](int block) {
    float energy = 0, count = 0;
    for (int near = std::max(0, block - 1); near < std::min(blocks, block + 2); ++near) {
      energy += blockEnergy_[near];
      count += blockCount_[near];
    }
    return gainFor(energy / noise, count);
  };
  const float scale = kNoiseCounts / std::sqrt(noise);
  float here = gainOf(0), atStart = here;
  for (int block = 0; block < blocks; ++block) {
    const float next = gainOf(std::min(block + 1, blocks - 1)), atEnd = std::min(here, next);
    gains[2 * block] = atStart;
    gains[2 * block + 1] = atEnd;
    for (int n = 0; n < kGainBlock; n += kLanes) {
      const Floats gain = atStart + (laneNumbers() + static_cast<float>(n)) * ((atEnd - atStart) / kGainBlock);
      const int at = block * kGainBlock + n;
      storeEcho(echo + at, packEcho(segment_.at(at) * (gain * scale), segment_.validAt(at) > 0));
    }
    here = next;
    atStart = atEnd;
  }
}

void Conditioner::writeRings(const Stream& stream) {
  const int64_t slot = stream.slot(firstSample_);
  EchoSample* echo = stream.echo + slot;
  float* gains = stream.gains + slot / kGainBlock * 2;
  const int gainCount = stream.segment / kGainBlock * 2;
  if (noise_ > 0) {
    level(noise_, echo, gains);
  } else {
    std::fill_n(echo, stream.segment, 0);
    std::fill_n(gains, gainCount, 1.0f);
  }
  if (slot == 0) {
    std::copy_n(echo, stream.segment, echo + stream.capacity);
    std::copy_n(gains, gainCount, gains + stream.capacity / kGainBlock * 2);
  }
}

SegmentReport Conditioner::run(const Stream& stream, int64_t firstSample, bool txBitInverted, int maxSpikeSamples) {
  SegmentReport report;
  const int32_t* raw = stream.rawAt(firstSample);
  unpack(raw, stream.segment, txBitInverted, report);
  removeOffset(report);
  double turnsPerSample = 0;
  while (report.tonesHz.size() < kMaxTones && removeTone(segment_, ffts_, turnsPerSample)) {
    report.tonesHz.push_back(turnsPerSample * stream.sampleRateHz);
    removeOffset(report);
  }
  evenOutGain();
  report.noisePower = quietestRange(report.windowEdges, stream.sampleRateHz, noisePower());
  if (report.noisePower > 0) {
    const float noise = noiseBetweenBursts(static_cast<float>(report.noisePower));
    report.spikeSamples = blankSpikes(noise, maxSpikeSamples);
    report.interferenceSamples = blankInterference(raw, report.windowEdges, noise);
    if (report.interferenceSamples > 0 || noise < report.noisePower / 2)
      report.noisePower = quietestRange(report.windowEdges, stream.sampleRateHz, noisePower());
  }
  firstSample_ = firstSample;
  noise_ = static_cast<float>(report.noisePower);
  writeRings(stream);
  return report;
}

std::vector<Layer> Conditioner::removeLayers(const Stream& stream, const Pulse* pulses, int count,
                                             double carrierToleranceTurns) {
  if (noise_ <= 0 || segment_.size() != stream.segment) return {};
  std::vector<std::vector<Pulse>> trains;
  for (const Pulse* pulse = pulses; pulse < pulses + count; ++pulse) {
    const auto train = std::find_if(trains.begin(), trains.end(), [&](const std::vector<Pulse>& own) {
      return std::abs(fractionOfTurn((pulse->carrierHz - own[0].carrierHz) / stream.sampleRateHz)) <
             carrierToleranceTurns;
    });
    (train == trains.end() ? trains.emplace_back() : *train).push_back(*pulse);
  }
  std::vector<Layer> layers;
  // Echoes on several carriers can share samples, and each is then fitted better once the others are gone.
  for (int pass = 0; pass < (!layers.empty() && trains.size() > 1 ? 2 : 1); ++pass) {
    for (const std::vector<Pulse>& train : trains) {
      const auto layer = removeLayer(stream, train, {segment_, blockEnergy_, blockCount_, firstSample_, noise_});
      if (!layer) continue;
      for (int block = 0; block < stream.segment / kGainBlock; ++block) measureBlock(block);
      layers.push_back(*layer);
    }
  }
  if (!layers.empty()) writeRings(stream);
  return layers;
}

}  // namespace shardwatch
