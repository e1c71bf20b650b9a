// A coarse search of a scene, with the tables that it points to.
#pragma once

#include "../kernel/search.h"
#include "scene.h"

namespace shardwatch::test {

enum class Method { kFmf, kMf, kSplit, kNoncoherent };

constexpr int powerOfTwoFrom(int least) { return least <= 16 ? 16 : 2 * powerOfTwoFrom((least + 1) / 2); }

struct Grid {
  Method method;
  Gates gates;
  int sumBy;
  // The Doppler limit, over the highest that the summed products can show.
  double band;
  // Transforms are as short as the input allows, but no shorter than these.
  int leastFftSize = 16, leastSlowSize = 16;
  double accelerationMS2 = 40, accelerationPerGateMS2 = 3;
};

// Tries each gate's own acceleration only, until `spacingMS2` is lowered.
struct Plan {
  Plan(Scene& scene, const Grid& grid) : spacingMS2(grid.gates.count, 1e6f) {
    int points = 0, slots = 0;
    for (size_t n = 0; n < scene.table.size(); ++n) {
      reference::Sent& pulse = scene.recording.pulses[n];
      const int own = (pulse.length() + grid.sumBy - 1) / grid.sumBy;
      if (grid.method == Method::kFmf || grid.method == Method::kMf) {
        const int distance = static_cast<int>(pulse.start - scene.recording.pulses[0].start) / grid.sumBy;
        pulse.slot = grid.method == Method::kMf ? std::max(points, distance) : points;
        points = pulse.slot + own;
      } else {
        points = std::max(points, own);
        slots = std::max(slots, pulse.slot + 1);
        coarse.transform = grid.method == Method::kSplit ? Transform::kSplit : Transform::kNoncoherent;
      }
      blocks.push_back({scene.table[n], grid.method == Method::kSplit ? static_cast<double>(pulse.train) : 0,
                        static_cast<double>(pulse.slot), pulse.lateSamples});
    }
    for (int gate = 0; gate < grid.gates.count; ++gate)
      accelerationMS2.push_back(static_cast<float>(grid.accelerationMS2 + gate * grid.accelerationPerGateMS2));
    coarse.blocks = blocks.data();
    coarse.blockCount = static_cast<int>(blocks.size());
    coarse.centreSample = scene.centreSample;
    coarse.gates = grid.gates;
    coarse.orbits = {accelerationMS2.data(), spacingMS2.data(), 0.07, 0};
    coarse.minVisible = 0.37;
    coarse.maxDopplerHz = grid.band * kSampleRateHz / 2 / grid.sumBy;
    coarse.sumBy = grid.sumBy;
    coarse.fftSize = powerOfTwoFrom(std::max(points, grid.leastFftSize));
    coarse.slowSize = powerOfTwoFrom(std::max(slots, grid.leastSlowSize));
    coarse.slotSamples = scene.sent.slotSamples;
    for (double carrierHz : scene.script.carriersHz)
      coarse.meanCarrierHz += carrierHz / static_cast<double>(scene.script.carriersHz.size());
  }
  Plan(const Plan&) = delete;

  double binHz() const { return kSampleRateHz / coarse.sumBy / coarse.fftSize; }

  std::vector<Block> blocks;
  std::vector<float> accelerationMS2, spacingMS2;
  CoarseSearch coarse{};
};

// Of one width everywhere, and with no jerk.
struct EvenCrossings {
  explicit EvenCrossings(double widthS) : widthsS(4, static_cast<float>(widthS)), jerksPerS2(4) {}

  Crossings grid() const { return {0, 1e6, 1e4, 2, 2, widthsS.data(), jerksPerS2.data()}; }

  std::vector<float> widthsS, jerksPerS2;
};

}  // namespace shardwatch::test
