// Clutter and strong echoes fill the ranges around them with side lobes, which outshine a faint object anywhere else.
// So each such patch of ranges gets a few candidates of its own, and takes none from the clear ranges.
#pragma once

#include <vector>

namespace shardwatch {

class Patches {
 public:
  static constexpr int kClear = -1;

  // `brightGates` has the gate of each cell that noise would hardly reach. The patches share `candidates`.
  Patches(const std::vector<int>& brightGates, int gates, double pulseGates, int candidates);

  // The patch that a gate lies in, or kClear.
  int at(int gate) const { return patchOf_.empty() ? kClear : patchOf_[gate]; }
  bool hasRoom(int patch) const { return left_[patch] > 0; }
  void take(int patch) { --left_[patch]; }

 private:
  std::vector<int> patchOf_, left_;
};

}  // namespace shardwatch
