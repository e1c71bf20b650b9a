// The second half of the split transform: the sum across the pulses, for each coarse Doppler bin. A bin knows its
// velocity well enough to follow the range walk and each carrier's own Doppler shift.
#include "peak.h"
#include "rows.h"

namespace shardwatch {
namespace {

constexpr int kMaxAccelerations = 24;

// Of the values above zero, the higher of two middle ones; 0 if there are fewer than three.
float medianOfFive(const float* values) {
  int count = 0;
  for (int n = 0; n < 5; ++n) count += values[n] > 0;
  float median = 0;
  for (int n = 0; n < 5; ++n) {
    int below = 0;
    for (int other = 0; other < 5; ++other) below += values[other] < values[n];
    median = std::max(median, below <= 5 - count + count / 2 ? values[n] : 0);
  }
  return count < 3 ? 0 : median;
}

class Split {
 public:
  Split(const Stream& stream, const Survey& survey, Workspace& workspace)
      : stream_(stream),
        survey_(survey),
        products_(workspace.products),
        rows_(stream, survey, workspace),
        fft_(workspace.slowFfts.ofSize(survey.slowSize)),
        pulses_(survey.blockCount),
        bins_(rows_.bins()) {
    for (int bin = 0; bin < bins_; ++bin) {
      for (int pulse = 0; pulse < pulses_; ++pulse) offsets_.push_back(rows_.offset(bin, pulse));
    }
    if (survey.transform == Transform::kSplit) planSlots();
  }

  Surface run(double baudSamples) {
    std::vector<float> weights = weighGates(survey_, products_, surface_);
    for (float& weight : weights) weight /= rows_.gain() * rows_.gain();
    const int tiles = roundUp(survey_.gates.count, kTile) / kTile;
    surface_.cells.resize(static_cast<size_t>(roundUp(tiles, kStrip / kTile)) * bins_);
    surface_.profile.resize(weights.size());
    for (int gate = 0; gate < survey_.gates.count; gate += kStrip) {
      if (*std::max_element(&weights[gate], &weights[gate] + kStrip) == 0) continue;
      rows_.moveTo(gate);
      for (int first = gate; first < gate + kStrip; first += kTile) clearTile(first);
      for (int bin = 0; bin < bins_; ++bin) {
        sumPowers(gate, bin, &weights[gate]);
        if (survey_.transform == Transform::kSplit) sumCoherently(gate, bin, &weights[gate]);
      }
    }
    surface_.profile.resize(survey_.gates.count);
    surface_.cells.resize(static_cast<size_t>(tiles) * bins_);
    estimateNoise(tiles, baudSamples);
    return std::move(surface_);
  }

 private:
  Cell& cellAt(int tile, int bin) { return surface_.cells[static_cast<size_t>(tile) * bins_ + bin]; }
  int within(int gate) const { return std::min(gate, survey_.gates.count - 1); }

  // Tables by train and slot, in the order that the FFT reads. An empty slot reads the first pulse, times zero.
  void planSlots() {
    std::vector<float> largest(fft_.size()), largestSums(products_.trains());
    int used = 0;
    for (int pulse = 0; pulse < pulses_; ++pulse) {
      const Block& block = survey_.blocks[pulse];
      const int slot = static_cast<int>(block.slot);
      used = std::max(used, slot + 1);
      largest[slot] = std::max(largest[slot], rows_.largest(pulse));
      largestSums[static_cast<int>(block.train)] += rows_.largest(pulse);
    }
    gains_ = fft_.fit(std::move(largest), *std::max_element(largestSums.begin(), largestSums.end()));
    eighths_ = used <= fft_.size() / 8 * 5 ? 5 : 8;
    const std::vector<int> order = fft_.readOrder(eighths_);
    std::vector<int> turnOf(order.size());
    for (size_t turn = 0; turn < order.size(); ++turn) turnOf[order[turn]] = static_cast<int>(turn);
    pitch_ = roundUp(static_cast<int>(order.size()), kLanes);
    slots_ = products_.trains() * pitch_;
    slotGains_.resize(slots_);
    turnsPerMS2_.resize(slots_);
    factors_.resize(slots_);
    binTurns_.resize(static_cast<size_t>(bins_) * slots_);
    slotOffsets_.resize(binTurns_.size());
    for (int pulse = 0; pulse < pulses_; ++pulse) {
      const Block& block = survey_.blocks[pulse];
      const int slot = static_cast<int>(block.train) * pitch_ + turnOf[static_cast<int>(block.slot)];
      const double s = rows_.secondsOf(pulse), rfHz = stream_.centreFrequencyHz + block.pulse.carrierHz;
      slotGains_[slot] = gains_.input;
      turnsPerMS2_[slot] = static_cast<float>(s * s * rfHz / kLightSpeedMS);
      // Moves the phase reference from the pulse's start to its slot, and its Doppler shift to the mean carrier's.
      const double earlyS = ((block.pulse.length - 1) / 2 - block.lateSamples) / stream_.sampleRateHz -
                            s * (block.pulse.carrierHz - survey_.meanCarrierHz) / rfHz;
      // Each gate of range walk also turns the carrier's phase.
      const double turnsPerGate = block.pulse.carrierHz / stream_.sampleRateHz * survey_.gates.step;
      for (int bin = 0; bin < bins_; ++bin) {
        const size_t at = static_cast<size_t>(bin) * slots_ + slot;
        binTurns_[at] = fractionOfTurn(rows_.dopplerHzOf(bin) * earlyS - turnsPerGate * rows_.walkOf(bin, pulse));
        slotOffsets_[at] = offsets_[bin * pulses_ + pulse];
      }
    }
    magnitudes_.resize(fft_.size());
    masks_.assign(fft_.size(), PeakSink::kWanted);
  }

  float effectiveTrains(int gate) const {
    float roots = 0, total = 0;
    for (int train = 0; train < products_.trains(); ++train) {
      roots += std::sqrt(products_.variance(train)[gate]);
      total += products_.variance(train)[gate];
    }
    return total > 0 ? roots * roots / total : 1;
  }

  void clearTile(int gate) {
    const float trains = effectiveTrains(within(gate + kTile / 2)),
                usualMS2 = survey_.orbits.accelerationMS2[within(gate)];
    for (int bin = 0; bin < bins_; ++bin)
      cellAt(gate / kTile, bin) = {0, 0, gate, static_cast<float>(rows_.dopplerHzOf(bin)), usualMS2, trains};
  }

  // Notes a tile's powers in the profile, and gives the gate of the tile that beats the cell, if any does.
  int offer(int gate, const float* powers, const float* weights, Cell& cell) {
    Floats weighted[kTile / kLanes], top{}, place{};
    for (int n = 0; n < kTile; n += kLanes) {
      const Floats own = weighted[n / kLanes] = load<Floats>(powers + n) * load<Floats>(weights + n);
      store(&surface_.profile[gate + n], larger(load<Floats>(&surface_.profile[gate + n]), own));
      top = larger(top, own);
    }
    const float highest = highestLane(top);
    if (highest <= cell.power) return -1;
    for (int n = 0; n < kTile; n += kLanes)
      place = larger(place, keepWhere(weighted[n / kLanes] == highest, laneNumbers() + static_cast<float>(n)));
    cell.power = highest;
    cell.gate = gate + static_cast<int>(highestLane(place));
    return cell.gate - gate;
  }

  void sumPowers(int gate, int bin, const float* weights) {
    const int* offsets = &offsets_[bin * pulses_];
    float powers[kStrip];
    for (int first = 0; first < kStrip; first += kShorts) {
      const Rows::Reader rows = rows_.reader(bin, first);
      // Never 0, which stands for a gate that was left out.
      Pair<Floats> sums{splat(0.1f), splat(0.1f)};
      for (int pulse = 0; pulse < pulses_; pulse += 2) {
        // Two powers fit an int.
        const Pair<Ints> one = power(rows(offsets[pulse])),
                         other = pulse + 1 < pulses_ ? power(rows(offsets[pulse + 1])) : Pair<Ints>{};
        sums = {sums.low + toFloats(one.low + other.low), sums.high + toFloats(one.high + other.high)};
      }
      store(powers + first, inLaneOrder(sums));
    }
    for (int first = 0; first < kStrip; first += kTile) {
      Floats noise{}, searched{};
      for (int n = first; n < first + kTile; n += kLanes) {
        noise += load<Floats>(powers + n) * load<Floats>(weights + n);
        searched += keepWhere(load<Floats>(weights + n) > 0, splat(1));
      }
      Cell& cell = cellAt((gate + first) / kTile, bin);
      cell.noise = sumOfLanes(noise) / std::max(1.0f, sumOfLanes(searched));
      if (survey_.transform == Transform::kNoncoherent) offer(gate + first, powers + first, weights + first, cell);
    }
  }

  // The highest power over the fine velocities of one bin, for the vector that starts so far into the strip.
  Peaks transform(int bin, int first) {
    const Rows::Reader rows = rows_.reader(bin, first);
    const int trains = products_.trains();
    if (trains > 1) std::fill(magnitudes_.begin(), magnitudes_.end(), Pair<Floats>{});
    for (int train = 0; train < trains; ++train) {
      const int* offsets = &slotOffsets_[static_cast<size_t>(bin) * slots_ + train * pitch_];
      const Factor* factors = &factors_[train * pitch_];
      auto source = [=](ptrdiff_t slot) SW_LAMBDA { return rows(offsets[slot]) * factors[slot]; };
      eighths_ == 5 ? fft_.begin<5>(source) : fft_.begin(source);
      if (trains == 1) return fft_.finish<Band::kWhole>(PeakSink{masks_.data()}).peaks();
      fft_.finish<Band::kWhole>(MagnitudeSink{{}, magnitudes_.data()});
    }
    return peaksOf(magnitudes_);
  }

  void sumCoherently(int gate, int bin, const float* weights) {
    const double coarseHz = rows_.dopplerHzOf(bin), ambiguityHz = stream_.sampleRateHz / survey_.slotSamples;
    auto limitsAt = [&](int at) {
      return survey_.orbits.limits(at, survey_.gates.delay(at) * stream_.metresPerSample(),
                                   coarseHz * rows_.halfWavelengthM());
    };
    auto limitsOver = [&](int first, int gates) {
      const Orbits::Limits closest = limitsAt(within(first)), furthest = limitsAt(within(first + gates - 1));
      return Orbits::Limits{std::min(closest.lowMS2, furthest.lowMS2), std::max(closest.highMS2, furthest.highMS2)};
    };
    const Orbits::Limits tiles[] = {limitsOver(gate, kTile), limitsOver(gate + kTile, kTile)};
    static_assert(kStrip == 2 * kTile);
    const double lowMS2 = std::min(tiles[0].lowMS2, tiles[1].lowMS2),
                 spreadMS2 = std::max(tiles[0].highMS2, tiles[1].highMS2) - lowMS2;
    const int tries =
        std::clamp(static_cast<int>(spreadMS2 / survey_.orbits.spacingMS2[gate] + 0.6), 1, kMaxAccelerations);
    for (int attempt = 0; attempt < tries; ++attempt) {
      const float accelerationMS2 = static_cast<float>(lowMS2 + spreadMS2 * (attempt + 0.5) / tries);
      for (int slot = 0; slot < slots_; slot += kLanes) {
        const Floats turns = load<Floats>(&binTurns_[static_cast<size_t>(bin) * slots_ + slot]) +
                             load<Floats>(&turnsPerMS2_[slot]) * accelerationMS2;
        storeFactors(&factors_[slot], phasor(turns) * load<Floats>(&slotGains_[slot]));
      }
      float powers[kStrip];
      int positions[kStrip];
      for (int first = 0; first < kStrip; first += kShorts)
        transform(bin, first).storeTo(powers + first, positions + first);
      for (float& power : powers) power *= 1 / (gains_.overall * gains_.overall);
      for (int first = 0; first < kStrip; first += kTile) {
        // An acceleration that only the other tile needs would add nothing but noise peaks.
        const Orbits::Limits own = tiles[first / kTile];
        const double offMS2 = std::max(own.lowMS2 - accelerationMS2, accelerationMS2 - own.highMS2);
        if (tries > 1 && offMS2 > spreadMS2 / tries / 2) continue;
        Cell& cell = cellAt((gate + first) / kTile, bin);
        const int best = offer(gate + first, powers + first, weights + first, cell);
        if (best < 0) continue;
        const double fineHz = fft_.frequencyAt(positions[first + best]) * ambiguityHz / fft_.size();
        cell.dopplerHz = static_cast<float>(fineHz + ambiguityHz * std::nearbyint((coarseHz - fineHz) / ambiguityHz));
        cell.accelerationMS2 = accelerationMS2;
      }
    }
  }

  // Clutter is at least a pulse wide and a target only a baud, so the median of five tiles is the noise alone.
  void estimateNoise(int tiles, double baudSamples) {
    const double independentGates = 5 * kTile * std::min(1.0, 1.5 * survey_.gates.step / baudSamples);
    const float relativeError = static_cast<float>(1.25 / std::sqrt(pulses_ * independentGates));
    std::vector<float> padded(tiles + 4);
    for (int bin = 0; bin < bins_; ++bin) {
      for (int tile = 0; tile < tiles; ++tile) padded[tile + 2] = cellAt(tile, bin).noise;
      for (int tile = 0; tile < tiles; ++tile) {
        if (padded[tile + 2] == 0) continue;
        const float median = medianOfFive(&padded[tile]);
        cellAt(tile, bin).noise = median > 0 ? shrinkToNominal(median, relativeError) : 1;
      }
    }
  }

  const Stream& stream_;
  const Survey& survey_;
  Products& products_;
  Rows rows_;
  Fft<Fixed>& fft_;
  const int pulses_, bins_;
  // The share of the FFT's input that is read, the slots that this makes for a train, and for all trains.
  int eighths_ = 8, pitch_ = 0, slots_ = 0;
  Fft<Fixed>::Gains gains_{};
  std::vector<int> offsets_, slotOffsets_, masks_;
  std::vector<float> slotGains_, turnsPerMS2_, binTurns_;
  std::vector<Factor> factors_;
  std::vector<Pair<Floats>> magnitudes_;
  Surface surface_;
};

}  // namespace

Surface surveySplit(const Stream& stream, const Survey& survey, double baudSamples, Workspace& workspace) {
  return Split(stream, survey, workspace).run(baudSamples);
}

}  // namespace shardwatch
