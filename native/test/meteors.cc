// The search for head echoes, against the tracks that were put into a scene.
#include "../kernel/meteors.h"

#include <algorithm>

#include "scene.h"

namespace shardwatch::test {
namespace {

constexpr double kFollowS = 0.012, kCentreHz = 224e6, kCarrierHz = 40e3;
constexpr int kPulses = 40;

Script scriptOf(Random& random) {
  Script script;
  script.centreFrequencyHz = kCentreHz;
  script.carriersHz = {kCarrierHz};
  script.pulses = kPulses;
  script.pulseSamples = random.whole(70, 90);
  script.periodSamples = 750.5;
  return script;
}

// Seeds come from the middle four pulses. The gates fill no whole number of vectors.
std::vector<MeteorHit> searched(Random& random, const Scene& scene, int stride, int step, int sumBy) {
  const double halfSamples = 2 * scene.script.periodSamples;
  const MeteorPlan plan{scene.centreSample - halfSamples,
                        scene.centreSample + halfSamples,
                        stride,
                        random.whole(290, 310),
                        step,
                        random.oneOf({75, 81, 99}) / step,
                        sumBy,
                        128 / sumBy,
                        kFollowS,
                        4800,
                        80e3};
  return findMeteors(scene.rings.stream, scene.sent, plan);
}

const Test found("a head echo is found on its track, in either sense of the spectrum", [](Random& random) {
  for (int n = 0; n < 4; ++n) {
    Script script = scriptOf(random);
    const int stride = n == 1 ? 2 : 1, step = n == 2 ? 2 : 1, sumBy = n == 2 ? 2 : 1;
    script.baudSamples = 2 * step;
    script.mirrored = n == 3;
    script.attenuated = n == 1;
    const Target target{random.between(325, 350) * kGateM, -random.between(25e3, 45e3), random.between(0, 5e3), 1};
    script.targets = {target};
    inCase("case %d, at %.0f m/s", n, target.velocityMS);
    const Scene scene(random, script);
    const std::vector<MeteorHit> hits = searched(random, scene, stride, step, sumBy);
    expect("it is found", !hits.empty());
    if (hits.empty()) continue;
    const MeteorHit& hit = *std::max_element(hits.begin(), hits.end(),
                                             [](const auto& a, const auto& b) { return a.strength < b.strength; });
    const double seconds = (hit.sample - scene.centreSample) / kSampleRateHz;
    expectNear("range", hit.rangeM, reference::rangeOf(scene.trackOf(target), seconds), 0.8 * step * kGateM);
    // A pulse resolves Doppler shifts of one over its length.
    const double resolutionMS = kLightSpeedMS / 2 / kCentreHz * kSampleRateHz / script.pulseSamples;
    expectNear("velocity", hit.velocityMS, target.velocityMS + target.accelerationMS2 * seconds, resolutionMS / 2);
    expectNear("mirrored", hit.mirrored, script.mirrored, 0);
    // A hit lies on the search's grid, and so falls short of the echo's energy in the pulses that are followed.
    const double followed = 2 * kFollowS * kSampleRateHz / script.periodSamples;
    expectWithin("strength over the truth", hit.strength / (scene.energies[0] * followed / kPulses), 0.4, 1.2);
  }
});

const Test ignored("neither noise nor a trail that stays put is a head echo", [](Random& random) {
  for (int n = 0; n < 4; ++n) {
    inCase("case %d", n);
    Script script = scriptOf(random);
    script.dropouts = n == 1 ? 6 : 0;
    if (n >= 2) script.targets = {{random.between(325, 350) * kGateM, random.between(-80, 80), 0, n == 2 ? 1.0 : 8.0}};
    const Scene scene(random, script);
    expectNear("hits", static_cast<double>(searched(random, scene, 1, 1, 1).size()), 0, 0);
  }
});

}  // namespace
}  // namespace shardwatch::test
