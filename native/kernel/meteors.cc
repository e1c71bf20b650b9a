#include "meteors.h"

#include <algorithm>
#include <optional>

#include "match.h"
#include "meteor-seeds.h"
#include "quantile.h"

namespace shardwatch {
namespace {

// The drag of the air, and the turn of a path that crosses the beam.
constexpr double kMaxAccelerationMS2 = 60e3;
// Noise bears a seed out this well about once in ten thousand tracks.
constexpr double kLeastEvidence = 7;
// A seed this far over the seeds' floor, and over the noise around it, needs no other pulse.
constexpr double kLoneMargin = 12, kLoneContrast = 12;
// Clutter keeps its speckles from pulse to pulse, so that many pulses say no more than a few.
constexpr double kClutterNoise = 1.3, kLeastContrast = 3;
constexpr double kMirroredMargin = 5;
constexpr double kWatchedFollows = 3;

// The pulses along a track, but for the seed's own, which was chosen for being high.
struct Support {
  double energy = 0, pulses = 0;

  double mean() const { return pulses > 0 ? energy / pulses : 0; }
  // The log-likelihood ratio of an echo, against noise.
  double evidence() const { return mean() > 1 ? pulses * (mean() - 1 - std::log(mean())) : 0; }
};

struct Contrast {
  Support others;
  double seed, noise;
};

double powerOf(const Matched& pulse) { return pulse.variance < 2 ? 0 : std::norm(pulse.value()) / pulse.variance; }

class Follower {
 public:
  Follower(const Stream& stream, const Transmission& sent, const MeteorPlan& plan)
      : stream_(stream), sent_(sent), plan_(plan), baudM_(sent.baudSamples * stream.metresPerSample()) {}

  std::optional<MeteorHit> follow(const Pulse& pulse, const Seed& seed) {
    const double metresPerTurn = kLightSpeedMS / 2 / (stream_.centreFrequencyHz + pulse.carrierHz);
    const double resolutionHz = stream_.sampleRateHz / seed.heard, resolutionMS = resolutionHz * metresPerTurn;
    Track best{};
    Support support{-1, 0};
    forEachTrack(pulse, seed, metresPerTurn, resolutionMS, [&](const Track& track) {
      const Support own = supportOf(track);
      // An echo too brief to tell is most likely on its way down, in a stream that is not mirrored.
      const double handicap = track.mirrored || track.velocityMS > 0 ? 1.05 : 1;
      if (own.energy / handicap <= support.energy) return;
      best = track;
      support = {own.energy / handicap, own.pulses};
    });
    const bool lone = seed.margin > kLoneMargin;
    if (support.energy < 0 || (!lone && support.evidence() < kLeastEvidence)) return {};
    if (staysPut(best)) return {};
    const auto [others, alone, noise] = contrastOf(best, resolutionHz);
    const bool borneOut =
        others.evidence() > kLeastEvidence && (noise < kClutterNoise || others.mean() > kLeastContrast);
    // A code's own side lobes keep its contrast under its number of bauds.
    const double loneContrast = std::clamp(0.4 * seed.heard / sent_.baudSamples, kLeastContrast, kLoneContrast);
    if (!borneOut && !(lone && alone > loneContrast)) return {};
    Probe plain;
    plain.plain = true;
    const Support whole = supportOf(best, plain, true);
    return MeteorHit{best.sample,
                     best.rangeM,
                     best.velocityMS,
                     best.accelerationMS2,
                     best.mirrored ? 1.0 : 0.0,
                     (others.energy + alone) / (others.pulses + 1),
                     whole.energy - whole.pulses};
  }

 private:
  // The Doppler shift leaves open a multiple of the sample rate, the spectrum's sense, and within its own resolution
  // the slope of range.
  template <class Visit>
  void forEachTrack(const Pulse& pulse, const Seed& seed, double metresPerTurn, double resolutionMS,
                    Visit visit) const {
    const double aliasMS = stream_.sampleRateHz * metresPerTurn;
    const double stepMS = 0.7 * baudM_ / plan_.followS, stepMS2 = 0.8 * resolutionMS / plan_.followS;
    const int steps = static_cast<int>(std::min(0.6 * resolutionMS, plan_.maxSpeedMS) / stepMS);
    // The boxcar passes next to nothing from further off.
    const int aliases = aliasMS < 2 * plan_.maxSpeedMS;
    for (bool mirrored : {false, true}) {
      if (mirrored && seed.margin < kMirroredMargin) return;
      for (int alias = -aliases; alias <= aliases; ++alias) {
        for (int step = -steps; step <= steps; ++step) {
          const double velocityMS =
              (mirrored ? 1 : -1) * seed.dopplerHz * metresPerTurn + alias * aliasMS + step * stepMS;
          if (std::abs(velocityMS) < plan_.minSpeedMS || std::abs(velocityMS) > plan_.maxSpeedMS) continue;
          for (double accelerationMS2 = 0; accelerationMS2 < kMaxAccelerationMS2; accelerationMS2 += stepMS2)
            visit(Track{pulse.centre(), seed.delay * stream_.metresPerSample(), velocityMS, accelerationMS2, 0,
                        mirrored});
        }
      }
    }
  }

  Support supportOf(const Track& track, const Probe& probe = {}, bool withSeed = false) {
    match(stream_, sent_, track, {track.sample, plan_.followS, 0}, probe, series_);
    Support support;
    for (const Matched& pulse : series_) {
      if (powerOf(pulse) == 0 || (!withSeed && isSeed(pulse))) continue;
      support.energy += powerOf(pulse);
      ++support.pulses;
    }
    return support;
  }

  // Whether the power rather stays at the seed's range, as a trail's does. A long baud cannot tell.
  bool staysPut(const Track& track) {
    const Span span{track.sample, kWatchedFollows * plan_.followS, 0};
    if (std::abs(track.velocityMS) * span.halfS < baudM_) return false;
    Probe parked;
    parked.slopeMS = -track.velocityMS;
    auto energy = [&](const Probe& probe) {
      match(stream_, sent_, track, span, probe, series_);
      double sum = 0;
      for (const Matched& pulse : series_) sum += std::max(0.0, powerOf(pulse) - 2);
      return sum;
    };
    return energy(parked) > 1.1 * energy({});
  }

  // Each pulse over its own noise: the greatest of that at other ranges, at other Doppler shifts and in the other
  // pulses. Pulses differ, since clutter and an echo's own side lobes depend on the code.
  Contrast contrastOf(const Track& track, double resolutionHz) {
    std::vector<float> inRange;
    Support inDoppler;
    for (double cells : {-3, -2, 2, 3}) {
      Track beside = track;
      beside.rangeM = std::max(0.0, track.rangeM + cells * baudM_);
      supportOf(beside);
      inRange.resize(series_.size());
      for (size_t n = 0; n < series_.size(); ++n) inRange[n] += static_cast<float>(powerOf(series_[n]) / 4);
      Probe shifted;
      shifted.dopplerHz = cells * resolutionHz;
      const Support own = supportOf(track, shifted, true);
      inDoppler = {inDoppler.energy + own.energy, inDoppler.pulses + own.pulses};
    }
    std::vector<float> heard;
    std::copy_if(inRange.begin(), inRange.end(), std::back_inserter(heard), [](float power) { return power > 0; });
    // In noise this quantile is 0.7.
    Contrast contrast{{}, 0, std::max({1.0, heard.empty() ? 0 : quantile(heard, 0.3) / 0.7, inDoppler.mean()})};
    supportOf(track);
    for (size_t n = 0; n < series_.size(); ++n) {
      const double ratio = powerOf(series_[n]) / std::max(contrast.noise, inRange[n] / 1.3);
      if (isSeed(series_[n]))
        contrast.seed = ratio;
      else if (ratio > 0)
        contrast.others = {contrast.others.energy + ratio, contrast.others.pulses + 1};
    }
    return contrast;
  }

  bool isSeed(const Matched& pulse) const { return std::abs(pulse.seconds) * stream_.sampleRateHz < 1; }

  const Stream& stream_;
  const Transmission& sent_;
  const MeteorPlan& plan_;
  const double baudM_;
  std::vector<Matched> series_;
};

}  // namespace

std::vector<MeteorHit> findMeteors(const Stream& stream, const Transmission& sent, const MeteorPlan& plan) {
  Seeder seeder(stream, sent, plan);
  Follower follower(stream, sent, plan);
  auto from = [&](double sample) {
    return std::partition_point(sent.pulses, sent.pulses + sent.count,
                                [&](const Pulse& own) { return own.start < sample; });
  };
  std::vector<MeteorHit> hits;
  for (const Pulse *group = from(plan.fromSample), *end = from(plan.toSample); group < end;) {
    const Pulse* chosen = group;
    float loudest = 0;
    for (int n = 0; n < plan.stride && group < end; ++n, ++group) {
      const float loudness = plan.stride > 1 ? seeder.loudness(*group) : 0;
      if (loudness > loudest) loudest = loudness, chosen = group;
    }
    for (const Seed& seed : seeder.seedsOf(*chosen)) {
      if (const auto hit = follower.follow(*chosen, seed)) hits.push_back(*hit);
    }
  }
  return hits;
}

}  // namespace shardwatch
