// Whole integrations, from samples to hits.
#include <tuple>

#include "../kernel/search.h"
#include "plan.h"

namespace shardwatch::test {
namespace {

constexpr double kIntegrationS = 0.1, kWidthS = 0.15, kAccelerationMS2 = 150;

// Like manda, and long enough for a whole crossing.
Script crossingScript() {
  Script script;
  script.pulses = 160;
  script.pulseSamples = 96;
  script.periodSamples = 937.5;
  return script;
}

// Searches the middle of the scene; the fine searches may use all of it.
Outcome searched(Scene& scene, Method method, Workspace& workspace) {
  Plan plan(scene, {method, {400, 1, 100}, 4, 0.5, 32, 16, kAccelerationMS2, 0});
  const int first = (scene.script.pulses - 54) / 2, firstSlot = static_cast<int>(plan.blocks[first].slot);
  for (Block& block : plan.blocks) block.slot -= firstSlot;
  plan.coarse.blocks += first;
  plan.coarse.blockCount = 54;
  plan.coarse.slowSize = 64;
  if (method == Method::kFmf) plan.coarse.fftSize = 2048;
  std::fill(plan.spacingMS2.begin(), plan.spacingMS2.end(), 60);
  const double cellFloor = method == Method::kSplit ? 8 : method == Method::kFmf ? 25 : 2;
  const EvenCrossings crossings(kWidthS);
  const Effort effort{kIntegrationS, 12, 12, 12, cellFloor, 10, 30, crossings.grid()};
  return search(scene.rings.stream, scene.sent, plan.coarse, effort, workspace);
}

void expectFound(const Scene& scene, const Outcome& outcome, size_t index) {
  const Target& target = scene.script.targets[index];
  const auto hit = std::find_if(outcome.found.begin(), outcome.found.end(), [&](const Found& found) {
    return std::abs(found.peak.track.rangeM - target.rangeM) < 3 * kGateM;
  });
  expect("the target is found", hit != outcome.found.end(), index);
  if (hit == outcome.found.end()) return;
  const Peak& peak = hit->peak;
  const Track truth = scene.trackOf(target);
  const double seconds = (peak.track.sample - truth.sample) / kSampleRateHz;
  expect("it is coherent, and mirrored if the stream is", peak.coherent && peak.track.mirrored == truth.mirrored,
         index);
  expectNear("range", peak.track.rangeM, reference::rangeOf(truth, seconds), kGateM / 4, index);
  expectNear("acceleration", peak.track.accelerationMS2, target.accelerationMS2, 3, index);
  // Only the shift within the pulses tells the aliases apart, and noise may make it choose a near one.
  const double aliasMS = kLightSpeedMS / 2 / 929.6e6 * kSampleRateHz / scene.sent.slotSamples;
  const double offMS = peak.track.velocityMS - target.velocityMS - target.accelerationMS2 * seconds;
  expectNear("velocity", offMS, 0, 1.1 * aliasMS, index);
  expectNear("velocity but for its alias", std::remainder(offMS, aliasMS), 0, 0.15, index);
  auto powerOn = [&](const Track& track) {
    return reference::sumsOf(reference::matchTrack(scene.recording, track, peak.span, {})).coherent;
  };
  expectNear("strength over the reference's", hit->strength / powerOn(peak.track), 1, 0.02, index);
  expectWithin("power over that on the true track", peak.power / powerOn(truth), 0.88, 1.05, index);
}

const Test targets("search finds two crossings by each method", [](Random& random) {
  Workspace workspace;
  for (Method method : {Method::kFmf, Method::kSplit, Method::kNoncoherent}) {
    inCase("method %d", static_cast<int>(method));
    Script script = crossingScript();
    script.targets = {{random.between(410, 440) * kGateM, random.between(500, 2500), 155, 0.4, kWidthS},
                      {random.between(460, 490) * kGateM, -random.between(500, 2500), 144, 0.35, kWidthS}};
    Scene scene(random, script);
    const Outcome outcome = searched(scene, method, workspace);
    expectFound(scene, outcome, 0);
    expectFound(scene, outcome, 1);

    Workspace fresh;
    const Outcome again = searched(scene, method, fresh);
    expect("a fresh workspace gives the same bits",
           again.surface.profile == outcome.surface.profile &&
               std::equal(again.found.begin(), again.found.end(), outcome.found.begin(), outcome.found.end(),
                          [](const Found& a, const Found& b) { return a.peak.power == b.peak.power; }));
  }
});

const Test mirrored("search knows a mirrored stream", [](Random& random) {
  Workspace workspace;
  Script script = crossingScript();
  script.mirrored = true;
  script.targets = {{random.between(410, 490) * kGateM, random.between(500, 2500), 150, 0.7, kWidthS}};
  Scene scene(random, script);
  expectFound(scene, searched(scene, Method::kSplit, workspace), 0);
});

const Test noise("search finds nothing in noise or in silence", [](Random& random) {
  Workspace workspace;
  for (double level : {1, 0}) {
    Script script = crossingScript();
    script.noise = level;
    Scene scene(random, script);
    for (Method method : {Method::kSplit, Method::kNoncoherent, Method::kFmf})
      expect("no hit", searched(scene, method, workspace).found.empty(), static_cast<int>(method));
  }
});

// Four integrations of 40 pulses, with an echo that is steady through so many of them.
struct Joined {
  Joined(Scene& scene, double steadyIntegrations)
      : plan(scene, {Method::kSplit, {400, 1, 100}, 4, 0.5, 32, 16, kAccelerationMS2, 0}),
        rateMS(100, 0),
        steadyS(100, static_cast<float>((steadyIntegrations + 0.1) * kLengthS)) {
    std::fill(plan.spacingMS2.begin(), plan.spacingMS2.end(), 120);
    plan.coarse.slowSize = 64;
    plan.coarse.integrations = 4;
    plan.coarse.integrationSamples = kLengthS * kSampleRateHz;
    plan.coarse.prior = {rateMS.data(), steadyS.data(), 0, 1500, 0.05, 0.05};
  }

  static constexpr double kLengthS = 40 * 937.5 / kSampleRateHz;
  Plan plan;
  std::vector<float> rateMS, steadyS;
};

const Test joined("joined integrations gather the orbit prior's echoes, and single ones the rest", [](Random& random) {
  Workspace workspace;
  for (const auto& [velocityMS, steady, expected] :
       {std::tuple{900.0, 4, 4}, {-900.0, 2, 2}, {900.0, 1, 1}, {4000.0, 4, 1}}) {
    inCase("%g m/s, steady through %d", velocityMS, steady);
    Script script = crossingScript();
    script.targets = {{450 * kGateM, velocityMS, 153, 0.25}};
    Scene scene(random, script);
    const Joined four(scene, steady);
    const std::vector<Cell> cells =
        searchSplit(scene.rings.stream, four.plan.coarse, script.baudSamples, workspace).cells;
    const Cell best =
        *std::max_element(cells.begin(), cells.end(), [](const Cell& a, const Cell& b) { return a.power < b.power; });
    expectNear("integrations", best.integrations, expected, 0);
    expect("only the orbit prior has no handicap", (best.handicap == 0) == (velocityMS < 1500));
    expectWithin("share of the window's energy", best.power / (scene.energies[0] * expected / 4), 0.4, 1.2);
    const Track truth = scene.trackOf(script.targets[0]);
    expectNear("range at the window's centre", (400 + best.gate) * kGateM + best.walkM, truth.rangeAt(best.centreS),
               kGateM);
    // The outer bins' noise is from half of the pulses.
    for (const Cell& cell : cells) expectWithin("noise", cell.noise, 0.85, 1.2, cell.gate);
  }
});

const Test interpolated(
    "the peak interpolation finds the echo's energy and motion between the points of the grid", [](Random& random) {
      Workspace workspace;
      for (int n = 0; n < 24; ++n) {
        const int steady = 1 << n % 3;
        // So many accelerations are then needed that the window is searched by its quarters.
        const bool quartered = n >= 12;
        inCase("case %d, steady through %d", n, steady);
        Script script = crossingScript();
        script.baudSamples = 6;
        if (n % 12 >= 9) script.carriersHz = {-100e3, 200e3};
        script.targets = {
            {random.between(440, 460) * kGateM, random.between(-1200, 1200), random.between(144, 156), 0.5}};
        Scene scene(random, script);
        Joined four(scene, steady);
        if (quartered) std::fill(four.plan.spacingMS2.begin(), four.plan.spacingMS2.end(), 0.6f * steady * steady);
        four.plan.coarse.gates.step = 3;
        four.plan.coarse.gates.count = 40;
        four.plan.coarse.maySign = n % 2;
        const std::vector<Cell> cells =
            searchSplit(scene.rings.stream, four.plan.coarse, script.baudSamples, workspace).cells;
        const Cell best = *std::max_element(cells.begin(), cells.end(),
                                            [](const Cell& a, const Cell& b) { return a.power < b.power; });
        // Midway between two gates, half a baud apart, a linear mean of them holds three quarters of the energy.
        expectWithin("share of the window's energy", best.power / (scene.energies[0] * best.integrations / 4), 0.68,
                     1.15);
        const Track truth = scene.trackOf(script.targets[0]);
        expectNear("range", (400 + 3 * best.gate) * kGateM + best.walkM, truth.rangeAt(best.centreS), 0.75 * kGateM);
        const double halfWavelengthM = kLightSpeedMS / 2 / (script.centreFrequencyHz + four.plan.coarse.meanCarrierHz);
        const double offHz = best.dopplerHz + truth.velocityAt(best.centreS) / halfWavelengthM;
        const double aliasHz = kSampleRateHz / four.plan.coarse.slotSamples;
        expectNear("Doppler shift", offHz, 0, 0.2 * four.plan.binHz() + aliasHz / 2);
        expectNear("Doppler shift but for its alias", std::remainder(offHz, aliasHz), 0,
                   0.25 / (best.integrations * Joined::kLengthS));
      }
    });

const Test lines("further lines are found, and a steady echo's images are none", [](Random& random) {
  for (bool spins : {false, true}) {
    inCase("spins: %d", spins);
    Script script = crossingScript();
    script.skipsPulses = true;
    script.targets = {{450 * kGateM, 900, 150, 0.4, kWidthS}};
    if (spins)
      script.targets.insert(script.targets.end(),
                            {{450 * kGateM, 907, 150, 0.25, kWidthS}, {450 * kGateM, 895, 150, 0.17, kWidthS}});
    Scene scene(random, script);
    Track track = scene.trackOf(script.targets[0]);
    track.velocityMS -= 0.3;
    std::vector<Matched> series;
    match(scene.rings.stream, scene.sent, track, {scene.centreSample, kWidthS, kWidthS}, {}, series);
    const Lines found = findLines(scene.rings.stream, scene.sent, series, {0.3, 0}, kWidthS, 1);
    if (!spins) {
      expectWithin("what noise adds", found.gain, 0, 5);
      continue;
    }
    expectNear("second line", found.offsetsMS.at(0), 7, 0.2);
    expectNear("third line", found.offsetsMS.at(1), -5, 0.2);
    expectWithin("share of their energy", (found.gain + 2 * found.cost) / (scene.energies[1] + scene.energies[2]), 0.7,
                 1.3);
  }
});

}  // namespace
}  // namespace shardwatch::test
