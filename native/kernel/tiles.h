// What the split transform works out for a tile of gates: its best power, its noise and its accelerations.
#pragma once

#include <algorithm>

#include "rows.h"

namespace shardwatch {

constexpr int kMaxAccelerations = 24;

// A tile's powers over the nominal noise.
struct Tile {
  int gate;
  float powers[kTile];

  // Gives the gate of the highest, from the tile's first.
  int best() const {
    Floats top{}, place{};
    for (int n = 0; n < kTile; n += kLanes) top = larger(top, load<Floats>(powers + n));
    const float highest = highestLane(top);
    for (int n = 0; n < kTile; n += kLanes)
      place = larger(place, keepWhere(load<Floats>(powers + n) == highest, laneNumbers() + static_cast<float>(n)));
    return static_cast<int>(highestLane(place));
  }
};

// The accelerations that each tile of a strip needs.
struct Needs {
  Orbits::Limits tiles[2];
  static_assert(kStrip == 2 * kTile);

  double lowMS2() const { return std::min(tiles[0].lowMS2, tiles[1].lowMS2); }
  double highMS2() const { return std::max(tiles[0].highMS2, tiles[1].highMS2); }
  Orbits::Limits limits() const { return {lowMS2(), highMS2()}; }
  double spreadMS2() const { return highMS2() - lowMS2(); }
  int tries(double spacingMS2) const {
    return static_cast<int>(std::clamp<double>(spreadMS2() / spacingMS2 + 0.6, 1, kMaxAccelerations));
  }
};

// Of the values above zero, the higher of two middle ones; 0 if there are fewer than three.
inline float medianOfFive(const float* values) {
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

}  // namespace shardwatch
