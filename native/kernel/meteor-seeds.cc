#include "meteor-seeds.h"

#include <algorithm>

namespace shardwatch {
namespace {

// The noise is measured in blocks of so many gates, and in so many bands of Doppler shift.
constexpr int kBlockGates = 16, kBands = 16;
constexpr size_t kMaxSeeds = 8;
// So that one trail cannot take every place.
constexpr int kMaxSeedsInAPulseLength = 4;
constexpr float kMinVisible = 0.12f;

}  // namespace

Seeder::Seeder(const Stream& stream, const Transmission& sent, const MeteorPlan& plan)
    : stream_(stream),
      sent_(sent),
      plan_(plan),
      ambiguity_(roundUp(plan.gates, kBlockGates), plan.step, plan.sumBy, plan.fftSize) {}

float Seeder::loudness(const Pulse& pulse) const {
  const EchoSample* words = stream_.echo + stream_.slot(static_cast<int64_t>(pulse.start) + plan_.firstDelay);
  Floats energy{};
  for (int n = 0; n < plan_.gates * plan_.step + pulse.length; n += kLanes)
    energy += power(unpackIq(loadEcho(words + n)));
  return sumOfLanes(energy);
}

void Seeder::read(const Pulse& pulse) {
  waveform_.readSent(stream_, pulse, pulse.scale / kNoiseCounts);
  waveform_.length = std::min(waveform_.length, plan_.sumBy * plan_.fftSize / 4 * 3);
  const EchoSample* words = stream_.echo + stream_.slot(static_cast<int64_t>(pulse.start) - 1 + plan_.firstDelay);
  samples_.readEcho(words, plan_.gates * plan_.step + waveform_.length);
  validBefore_.resize(samples_.length + 1);
  for (int n = 0, valid = 0; n < samples_.length; ++n) validBefore_[n + 1] = static_cast<float>(valid += words[n] != 0);
  ambiguity_.read(waveform_, samples_);
}

float Seeder::heardAt(int gate) const {
  if (gate >= plan_.gates) return 0;
  return validBefore_[gate * plan_.step + waveform_.length - 1] - validBefore_[gate * plan_.step + 1];
}

void Seeder::addBands(int firstGate, Floats weights, int slowBins, Cell* bands) const {
  const int bins = ambiguity_.bins(), width = bins / kBands;
  for (int band = 0; band < kBands; ++band) {
    Floats sum{}, highest{}, where{};
    for (int bin = band * width; bin < (band + 1) * width; ++bin) {
      const Floats own = ambiguity_.powersAt(bin);
      sum += own;
      if (std::abs(bin - bins / 2) < slowBins) continue;
      where = own > highest ? splat(static_cast<float>(bin)) : where;
      highest = larger(highest, own);
    }
    Cell& cell = bands[band];
    cell.mean += sumOfLanes(sum * weights) / static_cast<float>(width * kBlockGates);
    highest *= weights;
    const float top = highestLane(highest);
    if (top <= cell.power) continue;
    int lane = 0;
    while (highest[lane] < top) ++lane;
    cell = {firstGate + lane, static_cast<int>(where[lane]), top, cell.mean};
  }
}

void Seeder::addSlow(int firstGate, Floats weights, int slowBins, Cell& slow) const {
  const int middle = ambiguity_.bins() / 2, reach = std::clamp(slowBins, 1, middle - 1);
  Floats highest{};
  for (int bin = middle - reach; bin <= middle + reach; ++bin)
    highest = larger(highest, ambiguity_.powersAt(bin) * weights);
  for (int lane = 0; lane < kLanes; ++lane) {
    if (highest[lane] > slow.power) slow = {firstGate + lane, middle, highest[lane], 0};
  }
}

// Whether a slow echo in the same samples could give a cell its power. A code's side lobes keep a share of its peak,
// above all at whole multiples of the baud rate, and fall with the square of the shift.
bool Seeder::isSideLobe(const Cell& cell, const std::vector<Cell>& slow) const {
  const double bauds = heardAt(cell.gate) / sent_.baudSamples;
  const double fall = sent_.baudSamples * std::sin(M_PI * ambiguity_.turnsPerSampleAt(cell.bin));
  const double share = std::min(std::clamp(10 / bauds, 0.3, 0.8), 6 / (fall * fall + 1e-9));
  return std::any_of(slow.begin(), slow.end(), [&](const Cell& other) {
    const double overlap =
        std::max(0.0, 1 - std::abs(other.gate - cell.gate) * plan_.step / static_cast<double>(waveform_.length));
    return cell.power < other.power * std::min(share, 2 * overlap * overlap);
  });
}

std::vector<Seed> Seeder::seedsOf(const Pulse& pulse) {
  read(pulse);
  const double binHz = stream_.sampleRateHz / (plan_.sumBy * plan_.fftSize);
  const double resolutionHz = stream_.sampleRateHz / pulse.length;
  const double slowHz = 2 * plan_.minSpeedMS * stream_.centreFrequencyHz / kLightSpeedMS - resolutionHz;
  const int slowBins = static_cast<int>(slowHz / binHz);
  const float floor = static_cast<float>(std::log(1 + plan_.gates * pulse.length / plan_.sumBy / 2));
  const float leastHeard = std::max(4.0f, kMinVisible * static_cast<float>(pulse.length));

  // Ranked by power over the noise of their own range and Doppler shift, since clutter fills only some of either.
  std::vector<std::pair<float, Cell>> ranked;
  std::vector<Cell> slow;
  for (int block = 0; block < plan_.gates; block += kBlockGates) {
    Cell bands[kBands], slowest;
    for (int gate = block; gate < block + kBlockGates; gate += kLanes) {
      Floats heard;
      for (int lane = 0; lane < kLanes; ++lane) heard[lane] = heardAt(gate + lane);
      if (!anyLane(heard >= leastHeard)) continue;
      const Floats weights = keepWhere(heard >= leastHeard, 1 / larger(heard, splat(1)));
      if (!anyLane(ambiguity_.transform(gate) * weights > floor)) continue;
      addBands(gate, weights, slowBins, bands);
      addSlow(gate, weights, slowBins, slowest);
    }
    if (slowest.power > floor) slow.push_back(slowest);
    for (int band = 0; band < kBands; ++band) {
      if (bands[band].power <= floor) continue;
      float means[3];
      for (int n = 0; n < 3; ++n) means[n] = bands[(band + kBands - 1 + n) % kBands].mean;
      std::sort(means, means + 3);
      ranked.emplace_back(bands[band].power / std::max(1.0f, means[1]), bands[band]);
    }
  }
  std::stable_sort(ranked.begin(), ranked.end(), [](const auto& a, const auto& b) { return a.first > b.first; });

  std::vector<Seed> seeds;
  for (const auto& [rank, cell] : ranked) {
    if (isSideLobe(cell, slow)) continue;
    const Seed seed{static_cast<double>(plan_.firstDelay + cell.gate * plan_.step),
                    ambiguity_.turnsPerSampleAt(cell.bin) * stream_.sampleRateHz, cell.power, cell.power - floor,
                    heardAt(cell.gate)};
    int neighbours = 0;
    for (const Seed& other : seeds) {
      const double apart = std::abs(other.delay - seed.delay);
      const bool same = apart <= sent_.baudSamples && std::abs(other.dopplerHz - seed.dopplerHz) < 1.5 * resolutionHz;
      neighbours += same ? kMaxSeedsInAPulseLength : apart < pulse.length;
    }
    if (neighbours < kMaxSeedsInAPulseLength) seeds.push_back(seed);
    if (seeds.size() == kMaxSeeds) break;
  }
  return seeds;
}

}  // namespace shardwatch
