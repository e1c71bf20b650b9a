// The second half of the split transform: which windows and accelerations are summed for each strip of gates and each
// coarse Doppler bin.
#include <optional>

#include "cells.h"
#include "quarters.h"

namespace shardwatch {
namespace {

// A longer window is used only where the orbit prior's accelerations take no more tries than this.
constexpr double kMaxPriorAccelerations = 24;
// The orbit prior's tries lie this much further apart, which costs 0.3 dB on average and saves a quarter of the work.
constexpr double kPriorSpacing = 1.3;
// Near ranges need many accelerations. Outside the prior they are tried this much further apart, for 1 dB on average.
constexpr double kUnlikelySpacing = 1.6;
// Midway between two accelerations so many wavelengths over its length squared apart, a window loses 1 dB.
constexpr double kSpacingWavelengths = 2.06;
// Quarters reach this share of that from the acceleration that they were transformed for.
constexpr double kQuartersReach = 0.7;
// Where they do not reach every orbit, they go on for so many tries beyond the prior.
constexpr double kTriesBeyondPrior = 2;
// Noise has so many lines of a gate summed in phase, times the root of a spectrum's points.
constexpr float kLinesPerGate = 0.1f;

class Split {
 public:
  Split(const Stream& stream, const CoarseSearch& coarse, double baudSamples, Workspace& workspace)
      : stream_(stream),
        coarse_(coarse),
        products_(workspace.products),
        slowFfts_(workspace.slowFfts),
        rows_(stream, coarse, baudSamples, workspace),
        cells_(stream, coarse, rows_, products_, baudSamples) {}

  Surface run() {
    for (int gate = 0; gate < coarse_.gates.count; gate += kStrip) {
      if (!cells_.isSearched(gate)) continue;
      const int oddBins = lasts(gate, 2) ? rows_.priorBins(gate) : rows_.bins();
      rows_.moveTo(gate, oddBins);
      for (int bin = 0; bin < rows_.bins(); ++bin) {
        cells_.open(gate, bin, !rows_.isAmong(bin, oddBins));
        if (coarse_.transform == Transform::kSplit) sumCoherently(gate, bin);
      }
    }
    return cells_.finish();
  }

 private:
  double rangeAt(int gate) const { return coarse_.gates.delay(gate) * stream_.metresPerSample(); }
  double integrationS() const { return coarse_.integrationSamples / stream_.sampleRateHz; }

  template <class LimitsAt>
  Needs needsOf(int gate, LimitsAt limitsAt) const {
    auto over = [&](int first) {
      const Orbits::Limits closest = limitsAt(coarse_.gates.within(first)),
                           furthest = limitsAt(coarse_.gates.within(first + kTile - 1));
      return Orbits::Limits{std::min(closest.lowMS2, furthest.lowMS2), std::max(closest.highMS2, furthest.highMS2)};
    };
    return {{over(gate), over(gate + kTile)}};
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

  // Whether an echo at this gate is steady for so many of the coarse search's integrations.
  bool lasts(int gate, int integrations) const {
    return integrations <= coarse_.integrations &&
           integrations * coarse_.integrationSamples <= coarse_.prior.steadyS[gate] * stream_.sampleRateHz;
  }

  Windows& windowsOf(int count) {
    std::optional<Windows>& windows = windows_[__builtin_ctz(count)];
    return windows ? *windows : windows.emplace(stream_, coarse_, rows_, products_.trains(), count, slowFfts_);
  }

  double quartersSpacingMS2(int integrations) const {
    const double quarterS = integrations * integrationS() / Quarters::kParts;
    return kSpacingWavelengths * 2 * rows_.halfWavelengthM() / (quarterS * quarterS);
  }

  // Whether quarters are less work than a transform of the whole window for each acceleration.
  bool isQuartered(const Task& task, double spacingMS2) const {
    if (!coarse_.prior.rateMS) return false;
    const double points = 1.0 * coarse_.slowSize * task.integrations / Quarters::kParts;
    // Where pulses fill only a part of the window, its transform is too short to be shared out.
    const double slots = task.integrations * coarse_.integrationSamples / coarse_.slotSamples / Quarters::kParts;
    if (slots > std::max<double>(kLeastFftSize, points)) return false;
    // In transforms of the whole window: the quarters' own, their sums along lines, and in phase. From profiles.
    const double work = std::max(1.0, kLeastFftSize / points) + 0.4 + 8 / std::sqrt(points);
    return task.needs.tries(spacingMS2) > work * task.needs.tries(quartersSpacingMS2(task.integrations));
  }

  // The length of the windows that the prior was summed over, or 0; and whether they held every orbit.
  struct Done {
    int integrations = 0;
    bool everyOrbit = false;
  };

  // Sums the prior's accelerations over the longest windows that it can afford, if any are longer than an integration.
  Done sumPrior(const Task& everyOrbit, double speedMS) {
    const int gate = everyOrbit.gate;
    if (!lasts(gate, 2)) return {};
    Task task{gate, everyOrbit.bin, coarse_.integrations, priorNeeds(gate, speedMS)};
    for (int& length = task.integrations; length > 1; length /= 2) {
      const double spacingMS2 = kPriorSpacing * coarse_.orbits.spacingMS2[gate] / (length * length);
      if (!lasts(gate, length) || task.needs.spreadMS2() > kMaxPriorAccelerations * spacingMS2) continue;
      if (!isQuartered(task, spacingMS2)) {
        sumWhole(task, spacingMS2);
        return {length};
      }
      // Quarters reach further at little cost, and what they find there has the handicap.
      const double apartMS2 = quartersSpacingMS2(length),
                   spareMS2 = kQuartersReach * apartMS2 - task.needs.spreadMS2() / task.needs.tries(apartMS2) / 2;
      const Orbits::Limits own = task.needs.limits(), all = everyOrbit.needs.limits();
      const bool holdsAll = all.lowMS2 > own.lowMS2 - spareMS2 && all.highMS2 < own.highMS2 + spareMS2;
      const double beyondMS2 = std::min(spareMS2, kTriesBeyondPrior * spacingMS2);
      const Orbits::Limits sought =
          holdsAll ? Orbits::Limits{std::min(own.lowMS2, all.lowMS2), std::max(own.highMS2, all.highMS2)}
                   : Orbits::Limits{own.lowMS2 - beyondMS2, own.highMS2 + beyondMS2};
      task.marginMS2 = spacingMS2 / 3;
      sumQuarters(task, sought);
      return {length, holdsAll};
    }
    return {};
  }

  // Every orbit is sought in shorter windows. They count for less outside the prior, or where that has been summed.
  void sumCoherently(int gate, int bin) {
    const Orbits& orbits = coarse_.orbits;
    const double speedMS = std::abs(rows_.dopplerHzOf(bin)) * rows_.halfWavelengthM();
    Task task{gate, bin, 1, needsOf(gate, [&](int at) { return orbits.limits(at, rangeAt(at), speedMS); })};
    const bool likely = rows_.isAmong(bin, rows_.priorBins(gate));
    const Done done = likely ? sumPrior(task, speedMS) : Done{};
    if (done.everyOrbit) return;
    const bool unlikely = !likely || done.integrations > 0;
    task.handicap = unlikely ? kHandicap : 0;
    // An echo that lasts through two windows shows in either, so the unlikely cells take only the even ones.
    task.integrations = std::max(1, done.integrations / 2);
    task.stride = unlikely && lasts(gate, 2) ? 2 : 1;
    const double spacingMS2 = orbits.spacingMS2[gate] * (unlikely && task.stride == 1 ? kUnlikelySpacing : 1) /
                              (task.integrations * task.integrations);
    if (!isQuartered(task, spacingMS2)) return sumWhole(task, spacingMS2);
    // As far beyond the limits as a transform of one integration would reach.
    const double reachMS2 = orbits.spacingMS2[gate] / 2;
    sumQuarters(task, {task.needs.lowMS2() - reachMS2, task.needs.highMS2() + reachMS2});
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
        Motion motions[kStrip];
        windows.findPeaks(window, task.bin, accelerationMS2, powers, motions);
        for (int first = 0; first < kStrip; first += kTile) {
          // An acceleration that only the other tile needs would add nothing but noise peaks.
          const Orbits::Limits own = task.needs.tiles[first / kTile];
          const double offMS2 = std::max(own.lowMS2 - accelerationMS2, accelerationMS2 - own.highMS2);
          if (tries == 1 || offMS2 <= spreadMS2 / tries / 2)
            cells_.offer(task, window, first, powers, motions, windows.size());
        }
      }
    }
  }

  // The tries cover the task's needs, and the outer ones reach on to `sought`.
  void sumQuarters(const Task& task, Orbits::Limits sought) {
    const int count = coarse_.integrations / task.integrations,
              tries = task.needs.tries(quartersSpacingMS2(task.integrations));
    std::optional<Quarters>& quarters = quarters_[__builtin_ctz(count)];
    Windows& parts = windowsOf(Quarters::kParts * count);
    if (!quarters)
      quarters.emplace(parts, products_.trains(),
                       task.integrations * integrationS() / Quarters::kParts / rows_.halfWavelengthM());
    float noise[kStrip];
    cells_.findNoise(task, noise);
    const Quarters::Sieve sieve{
        noise, cells_.effectiveTrains(task),
        kLinesPerGate * std::sqrt(static_cast<float>(parts.size())) * std::exp(-task.thrift(coarse_))};
    const double eachMS2 = task.needs.spreadMS2() / tries;
    for (int window = 0; window < count; window += task.stride) {
      for (int attempt = 0; attempt < tries; ++attempt) {
        const double lowMS2 = task.needs.lowMS2() + attempt * eachMS2;
        const Orbits::Limits limits{attempt == 0 ? sought.lowMS2 : lowMS2,
                                    attempt == tries - 1 ? sought.highMS2 : lowMS2 + eachMS2};
        float powers[kStrip];
        Motion motions[kStrip];
        quarters->findPeaks(window, task.bin, static_cast<float>(lowMS2 + eachMS2 / 2), limits, sieve, powers, motions);
        for (int first = 0; first < kStrip; first += kTile)
          cells_.offer(task, window, first, powers, motions, quarters->points());
      }
    }
  }

  const Stream& stream_;
  const CoarseSearch& coarse_;
  Products& products_;
  FftCache<Fixed>& slowFfts_;
  Rows rows_;
  Cells cells_;
  // By the count of windows, doubling: up to the quarters of eight integrations. Each is made when it is first used.
  std::optional<Windows> windows_[6];
  std::optional<Quarters> quarters_[4];
};

}  // namespace

Surface searchSplit(const Stream& stream, const CoarseSearch& coarse, double baudSamples, Workspace& workspace) {
  return Split(stream, coarse, baudSamples, workspace).run();
}

}  // namespace shardwatch
