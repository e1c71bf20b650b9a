#include "search.h"

#include <algorithm>

#include "patches.h"
#include "quantile.h"

namespace shardwatch {
namespace {

// Searches over all accelerations are slow, and clutter can ask for any number.
constexpr int kMaxAcquisitions = 6;
// What a second round of centring the beam and a better range can still add.
constexpr double kSecondRoundGain = 1.25;
// After a first round that gained less than this, it would add nothing.
constexpr double kSettledGain = 1.04;
// A line this far over the floor needs no help from others.
constexpr double kSureMargin = 12;
// So many hits in one search are mostly side lobes of one echo. The vetting needs no exact track for the rest.
constexpr size_t kPolishedHits = 4;
// Further lines are sought where the pulses' powers exceed the main line's by so many standard deviations.
constexpr double kLinesHint = 0.5;
// An acceleration that no circular orbit has is believed if it gathers this share of the pulses' energy. A spinning
// body matches some acceleration or other in part.
constexpr double kUnusualShare = 0.5;
// The motions to try grow with the cube of the step from a window to a beam, so a long step is taken in two.
constexpr double kMaxWidening = 3;
// Noise puts a cell over this share of the floor for a hit in one search in a hundred.
constexpr double kBrightShare = 0.75;
constexpr double kSideLobeShare = 0.03;

struct Candidate {
  Cell cell;
  double score;
  Peak peak;
  // From the beam's centre to the echo's.
  double offsetS = 0;
  Lines lines{};
  bool unexplained = false, inPatch = false;
};

// Reads one of the tables of Crossings between its points.
double readAt(const Crossings& grid, const float* table, const Track& track) {
  const double row = std::clamp((track.rangeM - grid.firstM) / grid.stepM, 0.0, grid.ranges - 1.001),
               column = std::min(std::abs(track.velocityMS) / grid.stepMS, grid.speeds - 1.001);
  const float* near = table + static_cast<int>(row) * grid.speeds + static_cast<int>(column);
  auto between = [](double a, double b, double place) { return a + (place - std::floor(place)) * (b - a); };
  return between(between(near[0], near[1], column), between(near[grid.speeds], near[grid.speeds + 1], column), row);
}

class Search {
 public:
  Search(const Stream& stream, const Transmission& sent, const CoarseSearch& coarse, const Effort& effort)
      : stream_(stream),
        sent_(sent),
        coarse_(coarse),
        effort_(effort),
        fine_(stream, sent),
        split_(coarse.transform == Transform::kSplit),
        halfWavelengthM_(kLightSpeedMS / 2 / (stream.centreFrequencyHz + coarse.meanCarrierHz)),
        resolutionMS_(halfWavelengthM_ * stream.sampleRateHz / sent.pulseSamples) {}

  std::vector<Found> run(const std::vector<Cell>& cells) {
    std::vector<Candidate> candidates = choose(cells);
    if (split_) {
      for (Candidate& candidate : candidates) sumCrossing(candidate);
      rank(candidates, effort_.windowFloor);
    }
    std::vector<Found> found;
    int finelySearched = 0, clearHits = 0;
    for (Candidate& candidate : candidates) {
      auto same = [&](const Found& other) { return overlaps(candidate.peak.track, other.peak.track); };
      if (std::any_of(found.begin(), found.end(), same)) continue;
      if (!candidate.inPatch && (clearHits == effort_.maxHits || finelySearched == effort_.maxWidened)) {
        capped_ |= candidate.score >= effort_.hitFloor;
        continue;
      }
      // A sure hit takes nothing from the faint ones' share.
      finelySearched += !candidate.inPatch && (!split_ || candidate.score < effort_.hitFloor);
      const double coarseScore = candidate.score, noise = candidate.cell.noise;
      const bool sure = candidate.score > effort_.hitFloor + kSureMargin;
      fine_.setRough(split_ && (candidate.inPatch || candidate.unexplained || found.size() >= kPolishedHits));
      if (!split_) acquireAndWiden(candidate);
      auto outshines = [&](const Found& other) { return shadows(other.peak, candidate.peak); };
      if (candidate.peak.coherent && candidate.peak.span.widthS > 0 &&
          !(split_ && sure && found.size() >= kPolishedHits) && std::none_of(found.begin(), found.end(), outshines))
        searchFinely(candidate);
      if (split_ && candidate.score < effort_.hitFloor) continue;
      const Peak& peak = candidate.peak;
      clearHits += !candidate.inPatch;
      found.push_back({peak, split_ ? candidate.score : coarseScore, strengthOf(peak, noise), candidate.lines});
    }
    return found;
  }

  bool capped() const { return capped_; }

 private:
  static double scoreOf(double power, const Cell& cell) { return significanceOf(power, cell.noise, cell.trains); }

  static void rank(std::vector<Candidate>& candidates, double floor) {
    candidates.erase(
        std::remove_if(candidates.begin(), candidates.end(), [&](const Candidate& c) { return !(c.score >= floor); }),
        candidates.end());
    std::stable_sort(candidates.begin(), candidates.end(),
                     [](const Candidate& a, const Candidate& b) { return a.score > b.score; });
  }

  bool overlaps(const Track& a, const Track& b) const {
    const double apartMS = a.velocityMS - (a.mirrored == b.mirrored ? b.velocityMS : -b.velocityMS);
    // A cell knows its velocity only to a coarse bin, so it may seem to walk away from its twin in another window.
    const double apartS = (a.sample - b.sample) / stream_.sampleRateHz;
    return std::abs(apartMS - b.accelerationMS2 * apartS) < 1.5 * resolutionMS_ &&
           std::abs(a.rangeM - b.rangeAt(apartS)) <
               (sent_.baudSamples + 1) * stream_.metresPerSample() + 0.4 * resolutionMS_ * std::abs(apartS);
  }

  // Whether a peak is most likely a side lobe of the other. The vetting decides that, and needs no exact track for it.
  bool shadows(const Peak& strong, const Peak& faint) const {
    const double apartM = faint.track.rangeM - strong.track.about(faint.track.sample, stream_.sampleRateHz).rangeM;
    return faint.power < kSideLobeShare * strong.power &&
           std::abs(apartM) < sent_.pulseSamples * stream_.metresPerSample();
  }

  int gateOf(const Cell& cell) const { return std::min(cell.gate, coarse_.gates.count - 1); }

  // The best cells, each the highest of its neighbourhood.
  std::vector<Candidate> choose(const std::vector<Cell>& cells) {
    std::vector<Candidate> all, chosen;
    auto rough = [](const Cell& cell) { return cell.power / cell.noise - cell.handicap; };
    auto score = [&](const Cell& cell) { return split_ ? scoreOf(cell.power, cell) - cell.handicap : rough(cell); };
    const double bright = kBrightShare * effort_.hitFloor;
    std::vector<int> brightGates;
    for (const Cell& cell : cells) {
      if (cell.power > 0 && rough(cell) > bright && score(cell) > bright) brightGates.push_back(gateOf(cell));
    }
    Patches patches(brightGates, coarse_.gates.count, sent_.pulseSamples / coarse_.gates.step, effort_.maxHits);
    auto isClear = [&](const Cell& cell) { return patches.at(gateOf(cell)) == Patches::kClear; };
    // A peak fills a few cells, so this many are enough to choose from, and the rest need no sorting.
    std::vector<float> powers;
    for (const Cell& cell : cells) {
      if (cell.power > 0 && rough(cell) > effort_.cellFloor && isClear(cell)) powers.push_back(rough(cell));
    }
    const double keptShare = (256 + 4.0 * effort_.maxCandidates) / static_cast<double>(powers.size() + 1);
    const double floor = keptShare < 1 ? quantile(powers, 1 - keptShare) : effort_.cellFloor;
    for (const Cell& cell : cells) {
      if (cell.power <= 0 || rough(cell) < floor) continue;
      const Span window{coarse_.centreSample + cell.centreS * stream_.sampleRateHz,
                        cell.integrations * effort_.integrationS / 2, 0};
      const Track track{window.centreSample,
                        coarse_.gates.delay(cell.gate) * stream_.metresPerSample() + cell.walkM,
                        -cell.dopplerHz * halfWavelengthM_,
                        cell.accelerationMS2,
                        0,
                        false};
      all.push_back({cell, score(cell), {track, window, cell.power, true}, 0, {}, false, !isClear(cell)});
    }
    rank(all, effort_.cellFloor);
    int clear = 0;
    for (const Candidate& candidate : all) {
      const bool sure = candidate.score >= effort_.hitFloor;
      const int patch = patches.at(gateOf(candidate.cell));
      const bool room = candidate.inPatch ? patches.hasRoom(patch) : clear < effort_.maxCandidates;
      if (!room && (capped_ || !sure)) continue;
      auto hides = [&](const Candidate& other) { return overlaps(candidate.peak.track, other.peak.track); };
      if (std::any_of(chosen.begin(), chosen.end(), hides)) continue;
      if (!room) {
        capped_ = true;
        continue;
      }
      if (candidate.inPatch) patches.take(patch);
      clear += !candidate.inPatch;
      chosen.push_back(candidate);
    }
    return chosen;
  }

  Orbits::Limits limitsOf(const Track& track, const Cell& cell) const {
    Orbits::Limits limits = coarse_.orbits.limits(cell.gate, track.rangeM, track.velocityMS);
    if (cell.integrations == 1) return limits;
    // The orbit prior may reach lower, as it does near the equator.
    const double stepMS2 = coarse_.orbits.spacingMS2[cell.gate] / (cell.integrations * cell.integrations);
    return {std::min(limits.lowMS2, cell.accelerationMS2 - stepMS2), limits.highMS2};
  }

  double widthOf(const Track& track) const { return readAt(effort_.crossings, effort_.crossings.widthS, track); }

  // One line of a spinning body may hold less than the side lobes of its whole echo do, so where the pulses' powers
  // stand out, they count.
  double strengthOf(const Peak& peak, double noise) {
    const Sums plain = fine_.measure(peak.track, peak.span, {0, 0, true});
    const double excess = (plain.perPulse - noise) * plain.pulses;
    if (!peak.coherent) return excess;
    if (excess < 1.5 * plain.coherent) return plain.coherent;
    return fine_.measure(peak.track, peak.span).perPulse > 3 * noise ? excess : plain.coherent;
  }

  // Much power in the pulses and little in their sum: a strong echo that does not move as expected.
  bool unexplained(const Peak& peak, double noise) const {
    const Sums sums = fine_.latest();
    const double excess = (sums.perPulse - noise) * sums.pulses;
    return excess > 5 * noise * std::sqrt(sums.pulses) && peak.power < 0.35 * excess;
  }

  // One look through the whole beam. New samples tell an object from noise sooner than a better fit to the old ones.
  void sumCrossing(Candidate& candidate) {
    const Cell& cell = candidate.cell;
    const Peak start = candidate.peak;
    // What lies in a patch is mostly side lobes, and the vetting places the rest anew.
    fine_.setRough(candidate.inPatch);
    widen(candidate);
    if (!candidate.unexplained || acquisitions_[candidate.inPatch]++ >= kMaxAcquisitions) return;
    fine_.setRough(true);
    Candidate other{cell, 0, start, 0, {}, false, candidate.inPatch};
    acquireAndWiden(other);
    if (!other.peak.coherent || other.score > candidate.score) candidate = other;
  }

  void acquireAndWiden(Candidate& candidate) {
    const Span integration{candidate.peak.span.centreSample, effort_.integrationS / 2, 0};
    candidate.peak = acquire(candidate.peak.track, integration, candidate.cell);
    if (candidate.peak.coherent) return widen(candidate);
    candidate.score = candidate.peak.power / candidate.cell.noise;
  }

  Peak acquire(const Track& track, const Span& window, const Cell& cell) {
    const Peak rough = fine_.alignIncoherently(track, window, cell.noise);
    const auto limits = limitsOf(track, cell);
    // A weak echo says little without its phase, so the cell itself may be the better start.
    const bool strong = rough.power > 8 * cell.noise * std::sqrt(fine_.latest().pulses);
    const Peak start = strong ? rough : Peak{track, window, 0, false};
    Peak best = fine_.acquire(start, limits.lowMS2, limits.highMS2);
    if (best.power > 0.6 * rough.power) return best;
    const double widestMS2 = 1.6 * limits.highMS2;
    Peak wide = fine_.acquire(start, -widestMS2, widestMS2);
    if (wide.track.accelerationMS2 < -0.3 * std::abs(limits.lowMS2)) {
      // No low orbit curves that way; a mirrored spectrum makes it seem so.
      Peak turned = wide;
      turned.track = {
          wide.track.sample, wide.track.rangeM, -wide.track.velocityMS, -wide.track.accelerationMS2, 0, true};
      turned = fine_.acquire(turned, 0.3 * limits.lowMS2, widestMS2);
      if (turned.power > 0.8 * wide.power) wide = turned;
    }
    if (wide.power > std::max(best.power + 8 * cell.noise, kUnusualShare * rough.power)) best = wide;
    return best.power > 0.15 * rough.power || !strong ? best : rough;
  }

  // From a window to the beam.
  void widen(Candidate& candidate) {
    Peak peak = candidate.peak;
    const Cell& cell = candidate.cell;
    auto limits = limitsOf(peak.track, cell);
    const bool strong = scoreOf(peak.power, cell) > effort_.hitFloor;
    if (strong) {
      // A strong echo shows its own acceleration, whatever orbits allow.
      const double reachMS2 = 3 * halfWavelengthM_ / (peak.span.halfS * peak.span.halfS);
      fine_.settle(peak, {0.4 * halfWavelengthM_ / peak.span.halfS, -reachMS2, reachMS2});
      candidate.unexplained = unexplained(peak, cell.noise);
      limits = {-1e9, 1e9};
    }
    Peak start = peak;
    start.track.jerkMS3 = peak.track.velocityMS * readAt(effort_.crossings, effort_.crossings.jerkPerS2, peak.track);
    const double widthS = std::min(widthOf(peak.track), kMaxWidening * 2 * peak.span.halfS);
    candidate.peak = fine_.widen(start, widthS, limits.lowMS2, limits.highMS2, split_ && !strong);
    if (!strong) candidate.unexplained = unexplained(candidate.peak, cell.noise);
    appraise(candidate);
    if (strong && peak.power > candidate.peak.power) {
      fine_.align(peak);
      candidate = {cell, scoreOf(peak.power, cell), peak, 0, {}, candidate.unexplained, candidate.inPatch};
    }
  }

  // Scores the peak that has just been settled.
  void appraise(Candidate& candidate) {
    Peak& peak = candidate.peak;
    const double noise = candidate.cell.noise;
    const Sums sums = fine_.latest();
    candidate.score = scoreOf(peak.power, candidate.cell);
    candidate.offsetS = fine_.centreOffsetS(peak);
    candidate.lines = {};
    const double rest = (sums.perPulse - noise) * sums.pulses - peak.power;
    if (!split_ || peak.track.mirrored || candidate.score > effort_.hitFloor + kSureMargin ||
        rest < kLinesHint * noise * std::sqrt(sums.pulses))
      return;
    Lines& lines = candidate.lines = fine_.lines(peak, noise);
    candidate.score += lines.gain;
    if (lines.highest <= peak.power) return;
    // The fine search goes on from the strongest line.
    const double byMS = lines.offsetsMS[0];
    for (double& offsetMS : lines.offsetsMS) offsetMS -= byMS;
    lines.offsetsMS[0] = -byMS;
    peak.track.velocityMS += byMS;
    peak.power = lines.highest;
  }

  void searchFinely(Candidate& candidate) {
    const double widthS = widthOf(candidate.peak.track);
    if (candidate.peak.span.widthS < 0.9 * widthS) {
      Candidate wider = candidate;
      wider.peak = fine_.widen(candidate.peak, widthS, -1e9, 1e9);
      appraise(wider);
      if (wider.score > candidate.score) candidate = wider;
    }
    for (int round = 0; round < 2; ++round) {
      Candidate moved = candidate;
      moved.peak = fine_.recentre(candidate.peak, candidate.offsetS, candidate.score < effort_.hitFloor);
      appraise(moved);
      const bool settled = moved.score < kSettledGain * candidate.score;
      if (moved.score > candidate.score) candidate = moved;
      if (settled || candidate.score * kSecondRoundGain < effort_.hitFloor) return;
    }
  }

  const Stream& stream_;
  const Transmission& sent_;
  const CoarseSearch& coarse_;
  const Effort& effort_;
  FineSearch fine_;
  const bool split_;
  const double halfWavelengthM_, resolutionMS_;
  // At clear ranges, and in patches.
  int acquisitions_[2] = {};
  bool capped_ = false;
};

}  // namespace

Outcome search(const Stream& stream, const Transmission& sent, const CoarseSearch& coarse, const Effort& effort,
               Workspace& workspace) {
  Outcome outcome;
  outcome.surface = coarse.transform == Transform::kConcatenated
                        ? searchConcatenated(stream, coarse, sent.baudSamples, workspace, effort.cellFloor)
                        : searchSplit(stream, coarse, sent.baudSamples, workspace);
  Search followUp(stream, sent, coarse, effort);
  outcome.found = followUp.run(outcome.surface.cells);
  outcome.capped = followUp.capped();
  return outcome;
}

}  // namespace shardwatch
