// The coarse search on signs and the rough match, against their exact forms, which the other tests hold to the
// reference.
#include "../kernel/match.h"
#include "plan.h"

namespace shardwatch::test {
namespace {

Cell bestOf(const Surface& surface) {
  return *std::max_element(surface.cells.begin(), surface.cells.end(),
                           [](const Cell& a, const Cell& b) { return a.power < b.power; });
}

const Test signs("signs find what the products find, at every width and step", [](Random& random) {
  Workspace workspace;
  for (int sumBy : {1, 2, 3, 4, 5, 6, 11, 16, 32}) {
    for (int baudSamples : {5, 13}) {
      const int step = random.whole(1, baudSamples / 3);
      inCase("sums of %d, bauds of %d, step %d", sumBy, baudSamples, step);
      Script script;
      script.carriersHz = {random.between(-240e3, 240e3)};
      script.pulses = 40;
      script.baudSamples = baudSamples;
      script.pulseSamples = 130;
      script.periodSamples = 1500;
      script.jitterSamples = 9;
      script.dropouts = 12;
      script.targets = {{(400 + 37 * step) * kGateM, random.between(-1, 1) * 9000 / sumBy, 40, 0.35}};
      Scene scene(random, script);
      Plan plan(scene, {Method::kSplit, {400, step, 75}, sumBy, 0.3, 16, 64, 40, 0});
      plan.coarse.fftSize *= 2;
      // As the carrier of a short baud is misjudged.
      for (Block& block : plan.blocks) block.pulse.carrierHz += baudSamples == 5 ? 2e3 : 0;
      const Surface exact = searchSplit(scene.rings.stream, plan.coarse, baudSamples, workspace);
      plan.coarse.maySign = true;
      const Surface bySigns = searchSplit(scene.rings.stream, plan.coarse, baudSamples, workspace);
      expect("signs were used", workspace.products.isSigned());
      const Cell wanted = bestOf(exact), found = bestOf(bySigns);
      expectWithin("share of the exact power", found.power / wanted.power, 0.85, 1.08);
      expectNear("gate", found.gate, wanted.gate, 1);
      expectNear("Doppler shift but for its alias",
                 std::remainder(found.dopplerHz - wanted.dopplerHz, kSampleRateHz / 1500), 0, 5.3);
      double powers[2] = {};
      for (size_t n = 0; n < exact.cells.size(); ++n) {
        powers[0] += std::log(exact.cells[n].power);
        powers[1] += std::log(bySigns.cells[n].power);
      }
      expectNear("the cells' mean level", (powers[1] - powers[0]) / static_cast<double>(exact.cells.size()), 0, 0.08);
    }
  }
});

const Test grains("signs in grains find what the products find, on several carriers", [](Random& random) {
  Workspace workspace;
  for (int grain : {2, 4, 8}) {
    for (int sumBy : {8, 21, 32}) {
      const int step = grain * random.whole(1, 5), baudSamples = 12 * grain + 5;
      inCase("grains of %d, sums of %d, step %d", grain, sumBy, step);
      Script script;
      script.carriersHz = {random.between(150e3, 240e3), -70e3, 40e3, -200e3};
      script.carriersHz.resize(std::min(4, grain));
      script.pulses = 24;
      script.baudSamples = baudSamples;
      script.pulseSamples = 9 * baudSamples;
      script.periodSamples = 3001;
      script.jitterSamples = 9;
      script.maxDelay = 1000 + 21 * step;
      script.targets = {{(1000 + 9 * step) * kGateM, random.between(-1, 1) * 9000 / sumBy, 40, 0.35}};
      Scene scene(random, script);
      Plan plan(scene, {Method::kSplit, {1000, step, 21}, sumBy, 0.3, 16, 64, 40, 0});
      plan.coarse.fftSize *= 2;
      const Cell wanted = bestOf(searchSplit(scene.rings.stream, plan.coarse, baudSamples, workspace));
      plan.coarse.maySign = true;
      const Cell found = bestOf(searchSplit(scene.rings.stream, plan.coarse, baudSamples, workspace));
      expect("signs were used", workspace.products.isSigned());
      expectWithin("share of the exact power", found.power / wanted.power, 0.85, 1.05);
      expectNear("gate", found.gate, wanted.gate, 1);
    }
  }
});

const Test sieve("a sifted FMF has the whole FMF's cells above the floor, and rules out most gates",
                 [](Random& random) {
                   constexpr double kFloor = 28;
                   Workspace workspace;
                   int above = 0, kept = 0;
                   // Pulses of an even and of an odd number of points.
                   for (int pulseSamples : {96, 92}) {
                     Script script;
                     script.pulses = 40;
                     script.pulseSamples = pulseSamples;
                     script.periodSamples = 937.5;
                     script.baudSamples = 2;
                     script.maxDelay = 800;
                     for (int n = 0; n < 12; ++n)
                       script.targets.push_back({(150 + 50 * n) * kGateM, (n - 5.5) * 800, 40, 0.14});
                     Scene scene(random, script);
                     Plan plan(scene, {Method::kFmf, {120, 1, 650}, 4, 0.49, 16, 16, 40, 0});
                     const Surface whole = searchConcatenated(scene.rings.stream, plan.coarse, 2, workspace);
                     plan.coarse.maySign = true;
                     const Surface sifted = searchConcatenated(scene.rings.stream, plan.coarse, 2, workspace, kFloor);
                     int exact = 0;
                     for (size_t n = 0; n < whole.cells.size(); ++n) {
                       const Cell &own = sifted.cells.at(n), &wanted = whole.cells[n];
                       const bool same = own.power == wanted.power && own.dopplerHz == wanted.dopplerHz;
                       expect("a cell above the floor is the FMF's", own.power < kFloor || same, own.gate);
                       expectNear("noise", own.noise / wanted.noise, 1, 0.15, own.gate);
                       exact += same;
                       above += wanted.power > kFloor;
                       kept += wanted.power > kFloor && same;
                     }
                     expectWithin("gates that were not ruled out", exact, 8, 65);
                   }
                   expectWithin("cells above the floor", above, 16, 72);
                   expectWithin("of those, ruled out", above - kept, 0, 1);
                 });

const Test refusal("signs are not used for two carriers with short bauds, or for one that is far off",
                   [](Random& random) {
                     Workspace workspace;
                     for (bool two : {true, false}) {
                       Script script;
                       script.baudSamples = 6;
                       if (two) script.carriersHz = {-100e3, 200e3};
                       Scene scene(random, script);
                       Plan plan(scene, {Method::kSplit, {100, 1, 40}, 4, 0.3});
                       for (Block& block : plan.blocks) block.pulse.carrierHz += two ? 0 : 50e3;
                       plan.coarse.maySign = true;
                       searchSplit(scene.rings.stream, plan.coarse, script.baudSamples, workspace);
                       expect("exact products", !workspace.products.isSigned(), two);
                     }
                   });

const Test rough("a rough match is near the exact one where the bauds are long", [](Random& random) {
  for (int pulseSamples : {61, 64, 77, 93, 200}) {
    Script script;
    script.carriersHz = {-170e3, 90e3};
    script.pulseSamples = pulseSamples;
    script.periodSamples = 700.3;
    script.baudSamples = 10;
    script.dropouts = 12;
    script.targets = {{random.between(300, 400) * kGateM, random.between(-5000, 5000), 60, 1}};
    Scene scene(random, script);
    auto sumsBy = [&](bool roughly) {
      std::vector<Matched> series;
      match(scene.rings.stream, scene.sent, scene.trackOf(script.targets[0]), scene.whole(), {0, 0, false, roughly},
            series);
      return sumUp(series, 2);
    };
    expectWithin("share of the exact power", sumsBy(true).coherent / sumsBy(false).coherent, 0.88, 1.05, pulseSamples);
    expectNear("visible share", sumsBy(true).visible, sumsBy(false).visible, 0.02, pulseSamples);
  }
});

}  // namespace
}  // namespace shardwatch::test
