// The second half of the split transform: which windows and accelerations are summed for each strip of gates and each
// coarse Doppler bin, and the best cell of each tile.
#include <optional>

#include "joins.h"
#include "lines.h"
#include "peak-interpolation.h"
#include "tiles.h"

namespace shardwatch {
namespace {

// A longer window is used only where the orbit prior's accelerations take no more tries than this.
constexpr double kMaxPriorAccelerations = 12;
// The orbit prior's tries lie this much further apart, which costs 0.3 dB on average and saves a quarter of the work.
constexpr double kPriorSpacing = 1.3;
constexpr float kHandicap = 2;
// Near ranges need many accelerations. Outside the orbit prior they are tried this much further apart, for 1 dB on
// average.
constexpr double kUnlikelySpacing = 1.6;
// Midway between two accelerations so many wavelengths over its length squared apart, a window loses 1 dB.
constexpr double kSpacingWavelengths = 2.06;
// Joined halves reach this share of that from the acceleration that they were transformed for.
constexpr double kJoinedReach = 0.7;
// How far a point must be over a tile's usual best to be interpolated. Gates that lie a whole baud apart lose more, and
// lower that by kInterpolatePerBaud. So noise has a point interpolated in every second tile, or two or three in each.
constexpr double kInterpolateOver = 1.6, kInterpolatePerBaud = 3.6;
constexpr int kMaxInterpolated = 4;
// And how far, once interpolated, for the coarse bins beside it to be read. Noise gets there in a tenth of the tiles.
constexpr double kNeighboursOver = 3.5;
// The candidates' noise is estimated from about so many pulses, which makes it good to 3 %.
constexpr double kNoisePulses = 50;

class Split {
 public:
  Split(const Stream& stream, const CoarseSearch& coarse, double baudSamples, Workspace& workspace)
      : stream_(stream),
        coarse_(coarse),
        baudSamples_(baudSamples),
        interpolateOver_(kInterpolateOver - kInterpolatePerBaud * std::min(1.0, coarse.gates.step / baudSamples)),
        products_(workspace.products),
        slowFfts_(workspace.slowFfts),
        rows_(stream, coarse, baudSamples, workspace),
        bins_(rows_.bins()) {
    for (bool evenOnly : {false, true}) {
      Summed& summed = summed_[evenOnly];
      for (int pulse = 0; pulse < coarse.blockCount; ++pulse) {
        // An irrational stride cannot keep step with staggered periods.
        const bool spared = coarse.prior.rateMS &&
                            std::fmod(pulse * M_SQRT1_2, 1) * coarse.blockCount > kNoisePulses * (evenOnly ? 2 : 1);
        if (spared || (evenOnly && rows_.isOdd(pulse))) continue;
        summed.pulses.push_back(pulse);
        summed.samples += coarse.blocks[pulse].pulse.length;
      }
      for (int bin = 0; bin < bins_; ++bin) {
        for (int pulse : summed.pulses) summed.offsets.push_back(rows_.offset(bin, pulse));
      }
    }
  }

  Surface run() {
    std::vector<float> weights = weighGates(coarse_, products_, surface_);
    for (float& weight : weights) weight /= rows_.gain() * rows_.gain();
    const int tiles = roundUp(coarse_.gates.count, kTile) / kTile;
    surface_.cells.resize(static_cast<size_t>(roundUp(tiles, kStrip / kTile)) * bins_);
    surface_.profile.resize(weights.size());
    for (int gate = 0; gate < coarse_.gates.count; gate += kStrip) {
      if (*std::max_element(&weights[gate], &weights[gate] + kStrip) == 0) continue;
      const int oddBins = lasts(gate, 2) ? rows_.priorBins(gate) : bins_;
      rows_.moveTo(gate, oddBins);
      for (int first = gate; first < gate + kStrip; first += kTile) clearTile(first);
      for (int bin = 0; bin < bins_; ++bin) {
        sumPowers(gate, bin, &weights[gate], summed_[!rows_.isAmong(bin, oddBins)]);
        if (coarse_.transform == Transform::kSplit) sumCoherently(gate, bin, &weights[gate]);
      }
    }
    surface_.profile.resize(coarse_.gates.count);
    surface_.cells.resize(static_cast<size_t>(tiles) * bins_);
    estimateNoise(tiles);
    return std::move(surface_);
  }

 private:
  // Pulses whose powers are summed, and their offsets in each bin.
  struct Summed {
    std::vector<int> pulses, offsets;
    double samples = 0;
  };

  Cell& cellAt(int tile, int bin) { return surface_.cells[static_cast<size_t>(tile) * bins_ + bin]; }
  int within(int gate) const { return std::min(gate, coarse_.gates.count - 1); }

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
                usualMS2 = coarse_.orbits.accelerationMS2[within(gate)];
    for (int bin = 0; bin < bins_; ++bin)
      cellAt(gate / kTile, bin) = {0, 0, gate, static_cast<float>(rows_.dopplerHzOf(bin)), usualMS2, trains};
  }

  // Also notes them in the profile.
  Tile weigh(int gate, const float* powers, const float* weights) {
    Tile tile{gate, {}};
    for (int n = 0; n < kTile; n += kLanes) {
      const Floats own = load<Floats>(powers + n) * load<Floats>(weights + n);
      store(tile.powers + n, own);
      store(&surface_.profile[gate + n], larger(load<Floats>(&surface_.profile[gate + n]), own));
    }
    return tile;
  }

  void sumPowers(int gate, int bin, const float* weights, const Summed& summed) {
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
        noise += load<Floats>(powers + n) * load<Floats>(weights + n);
        searched += keepWhere(load<Floats>(weights + n) > 0, splat(1));
      }
      Cell& cell = cellAt((gate + first) / kTile, bin);
      cell.noise = sumOfLanes(noise) / std::max(1.0f, sumOfLanes(searched)) *
                   static_cast<float>(rows_.samples() / std::max(1.0, summed.samples));
      if (coarse_.transform != Transform::kNoncoherent) continue;
      const Tile tile = weigh(gate + first, powers + first, weights + first);
      cell.gate = tile.gate + tile.best();
      cell.power = tile.powers[tile.best()];
    }
  }

  double rangeAt(int gate) const { return coarse_.gates.delay(gate) * stream_.metresPerSample(); }

  template <class LimitsAt>
  Needs needsOf(int gate, LimitsAt limitsAt) const {
    auto over = [&](int first) {
      const Orbits::Limits closest = limitsAt(within(first)), furthest = limitsAt(within(first + kTile - 1));
      return Orbits::Limits{std::min(closest.lowMS2, furthest.lowMS2), std::max(closest.highMS2, furthest.highMS2)};
    };
    return {{over(gate), over(gate + kTile)}};
  }

  // Whether an echo at this gate is steady for so many of the coarse search's integrations.
  bool lasts(int gate, int integrations) const {
    return integrations <= coarse_.integrations &&
           integrations * coarse_.integrationSamples <= coarse_.prior.steadyS[gate] * stream_.sampleRateHz;
  }

  // Windows of one length. Each part is made when it is first used.
  struct Level {
    std::optional<Windows> windows;
    std::optional<Joins> joins;
    std::vector<PeakInterpolator> interpolators;
  };

  // One bin of a strip, and how it is searched.
  struct Task {
    int gate, bin;
    const float* weights;
    // Of each window.
    int integrations;
    Needs needs;
    float handicap = 0;
    int stride = 1;
    // Accelerations outside the needs that are sought too, with the handicap.
    std::optional<Needs> wider{};
  };

  double integrationS() const { return coarse_.integrationSamples / stream_.sampleRateHz; }
  Level& levelOf(int count) { return levels_[__builtin_ctz(count)]; }

  Windows& windowsOf(int count) {
    std::optional<Windows>& windows = levelOf(count).windows;
    return windows ? *windows : windows.emplace(stream_, coarse_, rows_, products_.trains(), count, slowFfts_);
  }

  // With several trains, whose magnitudes add already, halves would leave noise too many phases to choose.
  bool mayJoin(int integrations) const {
    return coarse_.prior.rateMS && products_.trains() == 1 && coarse_.slowSize * integrations >= 32;
  }

  double halvesSpacingMS2(int integrations) const {
    const double halfS = integrations * integrationS() / 2;
    return kSpacingWavelengths * 2 * rows_.halfWavelengthM() / (halfS * halfS);
  }

  Needs priorNeeds(int gate, double speedMS) const {
    const OrbitPrior& prior = coarse_.prior;
    const double fastMS = std::min(speedMS + rows_.binMS() / 2, prior.fastestMS(gate));
    return needsOf(gate, [&](int at) {
      const double usual = coarse_.orbits.accelerationMS2[at],
                   slowMS = std::min<double>(speedMS - rows_.binMS() / 2, prior.rateMS[at]);
      return Orbits::Limits{usual * (1 - prior.below) - fastMS * fastMS / rangeAt(at),
                            usual * (1 + prior.above) - slowMS * slowMS / rangeAt(at)};
    });
  }

  enum class Done { kNothing, kPrior, kEveryOrbit };

  // Sums the orbit prior's accelerations over the longest windows that it can afford, if any are longer than an
  // integration.
  Done sumPrior(const Task& everyOrbit, double speedMS) {
    const int gate = everyOrbit.gate;
    if (!lasts(gate, 2)) return Done::kNothing;
    Task task{gate, everyOrbit.bin, everyOrbit.weights, coarse_.integrations, priorNeeds(gate, speedMS)};
    for (int& length = task.integrations; length > 1; length /= 2) {
      const double spacingMS2 = kPriorSpacing * coarse_.orbits.spacingMS2[gate] / (length * length);
      if (!lasts(gate, length) || task.needs.spreadMS2() > kMaxPriorAccelerations * spacingMS2) continue;
      if (!mayJoin(length)) {
        sumWhole(task, spacingMS2);
        return Done::kPrior;
      }
      const double apartMS2 = halvesSpacingMS2(length),
                   spareMS2 = kJoinedReach * apartMS2 - task.needs.spreadMS2() / task.needs.tries(apartMS2) / 2;
      if (everyOrbit.needs.lowMS2() > task.needs.lowMS2() - spareMS2 &&
          everyOrbit.needs.highMS2() < task.needs.highMS2() + spareMS2)
        task.wider = everyOrbit.needs;
      sumHalves(task);
      return task.wider ? Done::kEveryOrbit : Done::kPrior;
    }
    return Done::kNothing;
  }

  // Every orbit is sought in single integrations, which count for less where the orbit prior is elsewhere or has been
  // summed.
  void sumCoherently(int gate, int bin, const float* weights) {
    const Orbits& orbits = coarse_.orbits;
    const double speedMS = std::abs(rows_.dopplerHzOf(bin)) * rows_.halfWavelengthM();
    Task task{gate, bin, weights, 1, needsOf(gate, [&](int at) { return orbits.limits(at, rangeAt(at), speedMS); })};
    const bool likely = rows_.isAmong(bin, rows_.priorBins(gate));
    const Done done = likely ? sumPrior(task, speedMS) : Done::kNothing;
    if (done == Done::kEveryOrbit) return;
    const bool unlikely = !likely || done == Done::kPrior;
    task.handicap = unlikely ? kHandicap : 0;
    // An echo that lasts through two integrations shows in either, so the unlikely cells take only the even ones.
    task.stride = unlikely && lasts(gate, 2) ? 2 : 1;
    const double spacingMS2 = orbits.spacingMS2[gate] * (unlikely && task.stride == 1 ? kUnlikelySpacing : 1);
    task.needs.tries(spacingMS2) > 1 && mayJoin(1) ? sumHalves(task) : sumWhole(task, spacingMS2);
  }

  // One transform for each acceleration.
  void sumWhole(const Task& task, double spacingMS2) {
    const int count = coarse_.integrations / task.integrations, tries = task.needs.tries(spacingMS2);
    Windows& windows = windowsOf(count);
    const double spreadMS2 = task.needs.spreadMS2();
    for (int window = 0; window < count; window += task.stride) {
      for (int attempt = 0; attempt < tries; ++attempt) {
        const float accelerationMS2 = static_cast<float>(task.needs.lowMS2() + spreadMS2 * (attempt + 0.5) / tries);
        float powers[kStrip];
        int positions[kStrip];
        windows.findPeaks(window, task.bin, accelerationMS2, powers, positions);
        for (int first = 0; first < kStrip; first += kTile) {
          // An acceleration that only the other tile needs would add nothing but noise peaks.
          const Orbits::Limits own = task.needs.tiles[first / kTile];
          const double offMS2 = std::max(own.lowMS2 - accelerationMS2, accelerationMS2 - own.highMS2);
          if (tries > 1 && offMS2 > spreadMS2 / tries / 2) continue;
          pick(task, window, weigh(task.gate + first, powers + first, task.weights + first), windows.size(), 1,
               [&](int gate) {
                 return Motion{windows.fineHzAt(positions[gate]), accelerationMS2};
               });
        }
      }
    }
  }

  void sumHalves(const Task& task) {
    const int count = coarse_.integrations / task.integrations,
              tries = task.needs.tries(halvesSpacingMS2(task.integrations));
    std::optional<Joins>& joins = levelOf(count).joins;
    if (!joins) joins.emplace(windowsOf(2 * count), task.integrations * integrationS() / 2 / rows_.halfWavelengthM());
    const double eachMS2 = task.needs.spreadMS2() / tries;
    for (int window = 0; window < count; window += task.stride) {
      for (int attempt = 0; attempt < tries; ++attempt) {
        const double lowMS2 = task.needs.lowMS2() + attempt * eachMS2;
        Orbits::Limits limits{lowMS2, lowMS2 + eachMS2};
        if (task.wider && attempt == 0) limits.lowMS2 = std::min(limits.lowMS2, task.wider->lowMS2());
        if (task.wider && attempt == tries - 1) limits.highMS2 = std::max(limits.highMS2, task.wider->highMS2());
        float powers[kStrip];
        joins->findPeaks(window, task.bin, static_cast<float>(lowMS2 + eachMS2 / 2), limits, powers);
        for (int first = 0; first < kStrip; first += kTile) {
          pick(task, window, weigh(task.gate + first, powers + first, task.weights + first), joins->points(), 2,
               [&](int gate) { return joins->motionAt(gate); });
        }
      }
    }
  }

  PeakInterpolator& interpolatorOf(int integrations, int window) {
    const int count = coarse_.integrations / integrations;
    std::vector<PeakInterpolator>& interpolators = levelOf(count).interpolators;
    if (interpolators.empty()) {
      for (const Part& part : partsOf(stream_, coarse_, rows_, count))
        interpolators.emplace_back(stream_, coarse_, rows_, products_.trains(), part, integrations * integrationS(),
                                   baudSamples_);
    }
    return interpolators[window];
  }

  // Interpolates a tile's best points. Each is the best of so many at its gate, and a sum of so many parts of each
  // train. motionAt() takes a gate of the strip.
  template <class MotionAt>
  void pick(const Task& task, int window, Tile tile, int points, int parts, MotionAt motionAt) {
    const Cell& cell = cellAt(tile.gate / kTile, task.bin);
    // The logarithm of the points, which is what noise usually reaches. The tile's noise may hold an echo still.
    const float noise = std::min(cell.noise, 1.0f),
                usual = std::log(static_cast<float>(kTile * points)) + task.handicap;
    const double floor = noise * (usual + interpolateOver_ + phaseFreedom(usual, cell.trains * parts));
    for (int picked = 0; picked < kMaxInterpolated; ++picked) {
      const int best = tile.best(), gate = tile.gate + best - task.gate;
      const float power = tile.powers[best];
      if (!coarse_.prior.rateMS || power <= floor) {
        if (power > cell.power) keep(task, window, gate, {power, motionAt(gate), 0});
        return;
      }
      const double high = noise * (usual + kNeighboursOver + phaseFreedom(usual, cell.trains)) / task.weights[gate];
      InterpolatedPeak top = interpolatorOf(task.integrations, window)
                                 .interpolate(task.bin, gate, motionAt(gate), static_cast<float>(high));
      top.power *= task.weights[gate];
      keep(task, window, gate, top);
      // The gates beside it most likely hold the same peak.
      std::fill(tile.powers + std::max(0, best - 1), tile.powers + std::min(kTile, best + 2), 0.0f);
    }
  }

  // Puts a peak at a gate of the strip into its cell, unless that holds a better one.
  void keep(const Task& task, int window, int gate, const InterpolatedPeak& top) {
    Cell& cell = cellAt((task.gate + gate) / kTile, task.bin);
    const auto [fineHz, accelerationMS2] = top.motion;
    float handicap = task.handicap;
    const double offMS2 = std::max(task.needs.lowMS2() - accelerationMS2, accelerationMS2 - task.needs.highMS2());
    if (task.wider && offMS2 > halvesSpacingMS2(task.integrations) / 8) handicap = kHandicap;
    if (cell.power > 0 && top.power - handicap <= cell.power - cell.handicap) return;
    const double coarseHz = rows_.dopplerHzOf(task.bin), ambiguityHz = stream_.sampleRateHz / coarse_.slotSamples;
    const double centreS = ((window + 0.5) * task.integrations - coarse_.integrations / 2.0) * integrationS();
    cell.power = top.power;
    cell.handicap = handicap;
    cell.gate = task.gate + gate;
    cell.dopplerHz = static_cast<float>(
        fineHz + ambiguityHz * nearestWhole((coarseHz + top.bins * rows_.binMS() / rows_.halfWavelengthM() - fineHz) /
                                            ambiguityHz));
    cell.accelerationMS2 = static_cast<float>(accelerationMS2);
    cell.centreS = static_cast<float>(centreS);
    cell.integrations = task.integrations;
    cell.walkM =
        static_cast<float>(top.gates * coarse_.gates.step * stream_.metresPerSample() -
                           coarseHz * rows_.halfWavelengthM() * (centreS - rows_.walkOriginS(task.bin, centreS)));
  }

  // Clutter is at least a pulse wide and a target only a baud, so the median of five tiles is the noise alone.
  void estimateNoise(int tiles) {
    const double independentGates = 5 * kTile * std::min(1.0, 1.5 * coarse_.gates.step / baudSamples_);
    const float relativeError =
        static_cast<float>(1.25 / std::sqrt(std::max<double>(1, summed_[1].pulses.size()) * independentGates));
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
  const CoarseSearch& coarse_;
  const double baudSamples_, interpolateOver_;
  Products& products_;
  FftCache<Fixed>& slowFfts_;
  Rows rows_;
  const int bins_;
  // All the pulses, and those of the even integrations.
  Summed summed_[2];
  // By the count of windows, doubling: up to the halves of eight integrations.
  Level levels_[5];
  Surface surface_;
};

}  // namespace

Surface searchSplit(const Stream& stream, const CoarseSearch& coarse, double baudSamples, Workspace& workspace) {
  return Split(stream, coarse, baudSamples, workspace).run();
}

}  // namespace shardwatch
