#include "cells.h"

#include "lines.h"

namespace shardwatch {
namespace {

// How far a point must be over a tile's usual best to be interpolated. Gates that lie a whole baud apart lose more, and
// lower that by kInterpolatePerBaud.
constexpr double kInterpolateOver = 3.3, kInterpolatePerBaud = 3.6;
constexpr int kMaxInterpolated = 4;
// And how far, once interpolated, for the coarse bins beside it to be read.
constexpr double kNeighboursOver = 2.5;
// The candidates' noise is estimated from about so many pulses, which makes it good to 3 %.
constexpr double kNoisePulses = 50;

}  // namespace

Cells::Cells(const Stream& stream, const CoarseSearch& coarse, const Rows& rows, const Products& products,
             double baudSamples)
    : stream_(stream),
      coarse_(coarse),
      rows_(rows),
      products_(products),
      baudSamples_(baudSamples),
      bins_(rows.bins()),
      tiles_(roundUp(coarse.gates.count, kTile) / kTile),
      weights_(weighGates(coarse, products, surface_)) {
  for (float& weight : weights_) weight /= rows.gain() * rows.gain();
  surface_.cells.resize(static_cast<size_t>(roundUp(tiles_, kStrip / kTile)) * bins_);
  surface_.profile.resize(weights_.size());
  for (bool evenOnly : {false, true}) {
    Summed& summed = summed_[evenOnly];
    for (int pulse = 0; pulse < coarse.blockCount; ++pulse) {
      // An irrational stride cannot keep step with staggered periods.
      const bool spared = coarse.prior.rateMS &&
                          std::fmod(pulse * M_SQRT1_2, 1) * coarse.blockCount > kNoisePulses * (evenOnly ? 2 : 1);
      if (spared || (evenOnly && rows.isOdd(pulse))) continue;
      summed.pulses.push_back(pulse);
      summed.samples += coarse.blocks[pulse].pulse.length;
    }
    for (int bin = 0; bin < bins_; ++bin) {
      for (int pulse : summed.pulses) summed.offsets.push_back(rows.offset(bin, pulse));
    }
  }
}

bool Cells::isSearched(int stripGate) const {
  return *std::max_element(&weights_[stripGate], &weights_[stripGate] + kStrip) > 0;
}

float Cells::trainsAt(int gate) const {
  float roots = 0, total = 0;
  for (int train = 0; train < products_.trains(); ++train) {
    const float variance = products_.variance(train)[coarse_.gates.within(gate)];
    roots += std::sqrt(variance);
    total += variance;
  }
  return total > 0 ? roots * roots / total : 1;
}

// Also notes them in the profile.
Tile Cells::weigh(int gate, const float* powers) {
  Tile tile{gate, {}};
  for (int n = 0; n < kTile; n += kLanes) {
    const Floats own = load<Floats>(powers + n) * load<Floats>(&weights_[gate + n]);
    store(tile.powers + n, own);
    store(&surface_.profile[gate + n], larger(load<Floats>(&surface_.profile[gate + n]), own));
  }
  return tile;
}

void Cells::open(int gate, int bin, bool evenPulsesOnly) {
  const Summed& summed = summed_[evenPulsesOnly];
  const int pulses = static_cast<int>(summed.pulses.size());
  const int* offsets = summed.offsets.data() + bin * pulses;
  float powers[kStrip];
  for (int first = 0; first < kStrip; first += kShorts) {
    const Rows::Reader rows = rows_.reader(bin, first);
    // Never 0, which stands for a gate that was left out.
    Pair<Floats> sums{splat(0.1f), splat(0.1f)};
    for (int pulse = 0; pulse < pulses; pulse += 2) {
      // Two powers fit an int.
      const Pair<Ints> one = power(rows(offsets[pulse])),
                       other = pulse + 1 < pulses ? power(rows(offsets[pulse + 1])) : Pair<Ints>{};
      sums = {sums.low + toFloats(one.low + other.low), sums.high + toFloats(one.high + other.high)};
    }
    store(powers + first, inLaneOrder(sums));
  }
  for (int first = 0; first < kStrip; first += kTile) {
    Floats noise{}, searched{};
    for (int n = first; n < first + kTile; n += kLanes) {
      noise += load<Floats>(powers + n) * load<Floats>(&weights_[gate + n]);
      searched += keepWhere(load<Floats>(&weights_[gate + n]) > 0, splat(1));
    }
    Cell& cell = at((gate + first) / kTile, bin);
    cell = {0,
            sumOfLanes(noise) / std::max(1.0f, sumOfLanes(searched)) *
                static_cast<float>(rows_.samples() / std::max(1.0, summed.samples)),
            gate + first,
            static_cast<float>(rows_.dopplerHzOf(bin)),
            coarse_.orbits.accelerationMS2[coarse_.gates.within(gate + first)],
            trainsAt(gate + first + kTile / 2)};
    if (coarse_.transform != Transform::kNoncoherent) continue;
    const Tile tile = weigh(gate + first, powers + first);
    cell.gate = tile.gate + tile.best();
    cell.power = tile.powers[tile.best()];
  }
}

void Cells::findNoise(const Task& task, float* powers) const {
  for (int n = 0; n < kStrip; ++n) {
    // The tile's noise may hold an echo still.
    const float weight = weights_[task.gate + n], noise = std::min(at((task.gate + n) / kTile, task.bin).noise, 1.0f);
    powers[n] = weight > 0 ? noise / weight : 0;
  }
}

PeakInterpolator& Cells::interpolatorOf(int integrations, int window) {
  std::vector<PeakInterpolator>& interpolators = interpolators_[__builtin_ctz(integrations)];
  if (interpolators.empty()) {
    const double lengthS = integrations * coarse_.integrationSamples / stream_.sampleRateHz;
    for (const Part& part : partsOf(stream_, coarse_, rows_, coarse_.integrations / integrations))
      interpolators.emplace_back(stream_, coarse_, rows_, products_.trains(), part, lengthS, baudSamples_);
  }
  return interpolators[window];
}

void Cells::offer(const Task& task, int window, int first, const float* powers, const Motion* motions, int points) {
  Tile tile = weigh(task.gate + first, powers + first);
  const Cell& cell = at(tile.gate / kTile, task.bin);
  // The logarithm of the points, which is what noise usually reaches. The tile's noise may hold an echo still.
  const float noise = std::min(cell.noise, 1.0f), usual = std::log(static_cast<float>(kTile * points));
  const double over =
      kInterpolateOver + task.thrift(coarse_) - kInterpolatePerBaud * std::min(1.0, coarse_.gates.step / baudSamples_);
  const double usualPower = usual + phaseFreedom(usual, cell.trains);
  for (int picked = 0; picked < kMaxInterpolated; ++picked) {
    const int best = tile.best(), gate = first + best;
    const float power = tile.powers[best], weight = weights_[task.gate + gate];
    if (!coarse_.prior.rateMS || power <= noise * (usualPower + over)) {
      if (power > cell.power) keep(task, window, gate, {power, motions[gate], 0});
      return;
    }
    const float high = static_cast<float>(noise * (usualPower + kNeighboursOver + task.handicap)) / weight;
    InterpolatedPeak top = interpolatorOf(task.integrations, window).interpolate(task.bin, gate, motions[gate], high);
    top.power *= weight;
    keep(task, window, gate, top);
    // The gates beside it most likely hold the same peak.
    std::fill(tile.powers + std::max(0, best - 1), tile.powers + std::min(kTile, best + 2), 0.0f);
  }
}

// Puts a peak at a gate of the strip into its cell, unless that holds a better one.
void Cells::keep(const Task& task, int window, int gate, const InterpolatedPeak& top) {
  Cell& cell = at((task.gate + gate) / kTile, task.bin);
  const auto [fineHz, accelerationMS2] = top.motion;
  const double offMS2 = std::max(task.needs.lowMS2() - accelerationMS2, accelerationMS2 - task.needs.highMS2());
  const float handicap = offMS2 > task.marginMS2 ? kHandicap : task.handicap;
  if (cell.power > 0 && top.power - handicap <= cell.power - cell.handicap) return;
  const double coarseHz = rows_.dopplerHzOf(task.bin), ambiguityHz = stream_.sampleRateHz / coarse_.slotSamples;
  const double centreS = ((window + 0.5) * task.integrations - coarse_.integrations / 2.0) *
                         coarse_.integrationSamples / stream_.sampleRateHz;
  const double withinPulseHz = coarseHz + top.bins * rows_.binMS() / rows_.halfWavelengthM();
  cell.power = top.power;
  cell.handicap = handicap;
  cell.gate = task.gate + gate;
  cell.dopplerHz = static_cast<float>(fineHz + ambiguityHz * nearestWhole((withinPulseHz - fineHz) / ambiguityHz));
  cell.accelerationMS2 = static_cast<float>(accelerationMS2);
  cell.centreS = static_cast<float>(centreS);
  cell.integrations = task.integrations;
  cell.walkM =
      static_cast<float>(top.gates * coarse_.gates.step * stream_.metresPerSample() -
                         coarseHz * rows_.halfWavelengthM() * (centreS - rows_.walkOriginS(task.bin, centreS)));
}

// Clutter is at least a pulse wide and a target only a baud, so the median of five tiles is the noise alone.
void Cells::estimateNoise() {
  const double independentGates = 5 * kTile * std::min(1.0, 1.5 * coarse_.gates.step / baudSamples_);
  const float relativeError =
      static_cast<float>(1.25 / std::sqrt(std::max<double>(1, summed_[1].pulses.size()) * independentGates));
  std::vector<float> padded(tiles_ + 4);
  for (int bin = 0; bin < bins_; ++bin) {
    for (int tile = 0; tile < tiles_; ++tile) padded[tile + 2] = at(tile, bin).noise;
    for (int tile = 0; tile < tiles_; ++tile) {
      if (padded[tile + 2] == 0) continue;
      const float median = medianOfFive(&padded[tile]);
      at(tile, bin).noise = median > 0 ? shrinkToNominal(median, relativeError) : 1;
    }
  }
}

Surface Cells::finish() {
  surface_.profile.resize(coarse_.gates.count);
  surface_.cells.resize(static_cast<size_t>(tiles_) * bins_);
  estimateNoise();
  return std::move(surface_);
}

}  // namespace shardwatch
