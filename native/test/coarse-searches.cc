// The dense searches against the reference, gate by gate and cell by cell.
#include "compare.h"

namespace shardwatch::test {
namespace {

// Lengths on each side of the vectors' widths, and gates that run into the next pulse's blind zone.
void compareAwkward(Random& random, Method method, int cases) {
  for (int n = 0; n < cases; ++n) {
    Grid grid{method, {}, n % 4 == 0 ? 4 : random.oneOf({1, 2, 3, 4, 5, 7, 13, 32}), random.between(0.1, 0.999)};
    grid.gates = {0, n % 4 == 0 ? 1 : random.oneOf({1, 1, 2, 3, 7, 17}), random.oneOf({1, 3, 15, 16, 17, 31, 33, 70})};
    Script script;
    script.pulses = random.oneOf({1, 2, 3, 7, 16, 17});
    script.pulseSamples = std::min(32 * grid.sumBy - 1, random.oneOf({1, 2, 5, 15, 16, 17, 31, 33, 47, 64, 65}));
    script.periodSamples = std::max(4 * script.pulseSamples, 17 * grid.sumBy) + random.between(20, 60);
    script.baudSamples = random.whole(1, 3);
    script.carriersHz = {random.between(-250e3, 250e3), -100e3, 200e3};
    script.carriersHz.resize(random.whole(1, 3));
    script.jitterSamples = random.oneOf({0, 9});
    script.shorterSamples = random.oneOf({0, script.pulseSamples / 2});
    script.cutSamples = random.oneOf({0, script.pulseSamples / 5});
    script.skipsPulses = random.whole(0, 1);
    script.dropouts = random.oneOf({0, 12});
    grid.gates.firstDelay = random.whole(0, static_cast<int>(2 * script.periodSamples));
    if (n % 2) script.targets = {{(grid.gates.firstDelay + random.between(0, 1)) * kGateM, -900, 40, 3}};
    compare(random, script, grid);
  }
}

const Test fmf("FMF at awkward sizes", [](Random& random) { compareAwkward(random, Method::kFmf, 48); });
const Test mf("MF at awkward sizes", [](Random& random) { compareAwkward(random, Method::kMf, 16); });
const Test split("split at awkward sizes", [](Random& random) { compareAwkward(random, Method::kSplit, 40); });
const Test powers("non-coherent at awkward sizes",
                  [](Random& random) { compareAwkward(random, Method::kNoncoherent, 24); });

const Test equation("MF without summing is Eq. 2.3", [](Random& random) {
  Script script;
  script.targets = {{203 * kGateM, 2345, 0, 0.5}};
  Scene scene(random, script);
  const Plan plan(scene, {Method::kMf, {190, 1, 21}, 1, 0.2, 16, 16, 0, 0});
  const Surface surface = run(scene, plan);
  const Tolerance tolerance(scene, surface);
  for (const Cell& cell : surface.cells) {
    const double expected = reference::matchFunction(scene.recording, 190 + cell.gate, cell.dopplerHz);
    tolerance.compare("power", cell.power, expected, cell.gate);
  }
  const Cell& peak = surface.cells.at(13);
  // A receding target lowers the frequency. Noise chooses among the aliases that the pulses' period makes.
  const double offHz = peak.dopplerHz + 2 * 2345 * 929.6e6 / kLightSpeedMS;
  const double aliasHz = kSampleRateHz / script.periodSamples;
  expectNear("Doppler shift", offHz, 0, 2.5 * aliasHz);
  expectNear("Doppler shift but for its alias", std::remainder(offHz, aliasHz), 0, 3 * plan.binHz());
  expectWithin("share of the echo's energy", peak.power / scene.energies[0], 0.35, 1.4);
});

const Test sizes("every FFT size, whole and pruned", [](Random& random) {
  for (int size = 16; size <= 1 << 17; size *= 2) {
    for (double band : {0.499, 0.501, 0.999}) {
      if (size > 8192 && band != (size == 1 << 15 ? 0.499 : 0.999)) continue;
      // Short pulses all over the input keep the direct sums cheap.
      Script script;
      script.pulses = size < 128 ? 1 : 7;
      script.pulseSamples = size < 128 ? size - 1 : 3;
      script.periodSamples = size < 128 ? 200 : (size - 8) / 6.0;
      script.jitterSamples = 4;
      compare(random, script,
              {Method::kMf, {size < 128 ? 70 : 7, 1, size > 1024 ? 1 + 8192 / size : 17}, 1, band, size});
      if (size > 1024) continue;
      script.pulses = 2;
      script.pulseSamples = size - 1;
      script.periodSamples = 3 * size;
      compare(random, script, {Method::kNoncoherent, {size + 20, 1, 1 + 256 / size}, 1, band});
    }
    if (size > 4096) continue;
    Script script;
    script.carriersHz.resize(1 + size % 3 % 2, -100e3);
    script.carriersHz[0] = 200e3;
    script.pulses = std::min(size, 256) - 1;
    script.pulseSamples = 7;
    script.periodSamples = 40.25;
    compare(random, script, {Method::kSplit, {15, 1, size > 256 ? 1 : 5}, 1, 0.1, 16, size});
  }
});

const Test walk("range walk over several tiles, and across a blind zone", [](Random& random) {
  for (Method method : {Method::kSplit, Method::kNoncoherent}) {
    for (double centreFrequencyHz : {224e6, 50e6, 20e6}) {
      Script script;
      script.centreFrequencyHz = centreFrequencyHz;
      script.pulses = 9;
      script.pulseSamples = 60;
      script.periodSamples = 1500.3;
      compare(random, script, {method, {1400, random.whole(1, 2), 170}, 4, 0.99});
    }
  }
});

const Test extremes("full-scale, faint and absent samples", [](Random& random) {
  for (Method method : {Method::kFmf, Method::kMf, Method::kSplit, Method::kNoncoherent}) {
    Script script;
    script.pulses = 8;
    script.pulseSamples = 128;
    script.periodSamples = 640;
    script.txCounts = 32700;
    script.carriersHz = {0};
    // Every product of a sum has the same sign, and the largest size.
    script.targets = {{300 * kGateM, 0, 0, 1e6}};
    const Grid grid{method, {290, 1, 19}, 32, 0.3};
    compare(random, script, grid);
    script.targets.clear();
    for (double noise : {1e4, 0.01, 0.0}) {
      script.noise = noise;
      compare(random, script, grid);
    }
  }
});

const Test longest("the longest pulse, and the most carriers", [](Random& random) {
  for (Method method : {Method::kFmf, Method::kSplit}) {
    Script script;
    script.pulses = 3;
    script.pulseSamples = kSegment / 2;
    script.periodSamples = 9000;
    compare(random, script, {method, {4200, 256, 3}, 32, 0.05});
    script = {};
    script.pulses = 3 * kMaxTrains;
    script.pulseSamples = 20;
    script.periodSamples = 90;
    for (int train = 1; train < kMaxTrains; ++train) script.carriersHz.push_back(train * 10e3 - 215e3);
    compare(random, script, {method, {30, 1, 17}, 4, 0.2});
  }
});

// Rounding adds noise, the more the further a perfect echo could stand above the noise. Gives what that costs, in dB.
double roundingLossDb(Random& random, int pulses, int pulseSamples, int sumBy) {
  constexpr int kGates = 48, kMaxBin = 4;
  Script script;
  script.pulses = pulses;
  script.pulseSamples = pulseSamples;
  script.periodSamples = 2 * pulseSamples + 100.5;
  script.maxDelay = 2 * pulseSamples;
  Scene scene(random, script);
  const int firstDelay = pulseSamples + 10, size = powerOfTwoFrom(pulses * pulseSamples / sumBy);
  const Plan plan(scene, {Method::kFmf, {firstDelay, 1, kGates}, sumBy, (2 * kMaxBin + 1.0) / size});
  const reference::Concatenation layout{scene.centreSample, sumBy, size, kMaxBin};
  const Surface surface = run(scene, plan);
  double squares = 0;
  for (int gate = 0; gate < kGates; ++gate) {
    const auto slice = reference::velocitySlice(scene.recording, layout, firstDelay + gate, plan.accelerationMS2[gate]);
    squares += std::pow(std::sqrt(surface.profile[gate]) - std::sqrt(*std::max_element(slice.begin(), slice.end())), 2);
  }
  // An amplitude shows half of a complex error's power.
  return 10 * std::log10(1 + 2 * squares / kGates);
}

const Test rounding("rounding costs next to no sensitivity", [](Random& random) {
  expectNear("dB lost in manda", roundingLossDb(random, 160, 96, 4), 0, 0.003);
  expectNear("dB lost with 120 000 samples sent", roundingLossDb(random, 60, 2000, 8), 0, 0.025);
});

// The scales are set from bounds, and these inputs come nearest to them.
const Test overflow("an echo that matches every pulse does not overflow", [](Random& random) {
  for (Method method : {Method::kFmf, Method::kMf, Method::kSplit, Method::kNoncoherent}) {
    for (int sumBy : {1, 4, 6}) {
      Script script;
      script.pulses = 32;
      script.pulseSamples = 32 * sumBy;
      script.periodSamples = 128 * sumBy;
      script.noise = 0;
      // Both parts equally large are the worst for a sum of them.
      script.carriersHz = {62.5e3};
      script.targets = {{48 * sumBy * kGateM, 0, 0, 20}};
      compare(random, script, {method, {48 * sumBy - 1, 1, 3}, sumBy, 0.07, 16, 16, 0, 0});
    }
  }
});

const Test accelerations("split finds a fast target on two carriers, off the usual acceleration", [](Random& random) {
  constexpr double kSpacingMS2 = 8;
  Script script;
  script.carriersHz = {-100e3, 200e3};
  script.pulses = 64;
  script.pulseSamples = 96;
  script.periodSamples = 1562.5;
  script.jitterSamples = 9;
  script.baudSamples = 3;
  for (double accelerationMS2 : {142.0, 209.0}) {
    script.targets = {{520 * kGateM, random.between(7000, 8000) * random.oneOf({-1, 1}), accelerationMS2, 1}};
    Scene scene(random, script);
    Plan plan(scene, {Method::kSplit, {500, 1, 40}, 2, 0.45, 128, 128, 200, 0});
    plan.coarse.orbits.maxRateMS = 2900;
    std::fill(plan.spacingMS2.begin(), plan.spacingMS2.end(), kSpacingMS2);
    const Surface surface = run(scene, plan);
    compareCells(scene, plan, surface);
    const Cell best = *std::max_element(surface.cells.begin(), surface.cells.end(),
                                        [](const Cell& a, const Cell& b) { return a.power < b.power; });
    // Walking by whole gates, summing, and the three grids cost up to 1.5 dB, 0.6 dB and 1.2 dB.
    expectWithin("share of the echo's energy", best.power / scene.energies[0], 0.47, 1.05);
    expectNear("gate", best.gate, 20, 0);
    expectNear("acceleration", best.accelerationMS2, accelerationMS2, kSpacingMS2);
    expectNear("trains", best.trains, 2, 1e-3);
    const double offHz = best.dopplerHz + 2 * script.targets[0].velocityMS * 929.55e6 / kLightSpeedMS;
    expectNear("Doppler shift", offHz, 0, plan.binHz());
    expectNear("Doppler shift but for its alias", std::remainder(offHz, 160), 0, 160.0 / 128);
  }
});

const Test noise("the local noise follows the noise and not a target", [](Random& random) {
  for (Method method : {Method::kFmf, Method::kSplit, Method::kNoncoherent}) {
    for (double power : {1.0, 4.0}) {
      inCase("method %d, noise power %g", static_cast<int>(method), power);
      Script script;
      script.pulses = 64;
      script.baudSamples = 1;
      script.noise = std::sqrt(power);
      script.targets = {{200 * kGateM, 0, 40, 0.2}};
      Scene scene(random, script);
      const Plan plan(scene, {method, {70, 1, 250}, 4, 0.49, 16, 16, 40, 0});
      for (const Cell& cell : run(scene, plan).cells)
        expectWithin("noise over the truth", cell.noise / power, 0.75, 1.15, cell.gate);
    }
  }
});

}  // namespace
}  // namespace shardwatch::test
