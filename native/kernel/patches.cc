#include "patches.h"

#include <algorithm>
#include <numeric>

namespace shardwatch {
namespace {

// A patch has so many bright cells within this share of a pulse. The main lobe of one echo has fewer.
constexpr int kLeastCells = 4;
constexpr double kReachPulses = 0.2;
constexpr int kLeastReachGates = 16;
// The side lobes of one scatterer reach a pulse to either side. A longer stretch is cut into several patches.
constexpr double kLongestPulses = 2.5;
constexpr int kFewestCandidates = 2, kMostCandidates = 6;

}  // namespace

Patches::Patches(const std::vector<int>& brightGates, int gates, double pulseGates, int candidates) {
  if (static_cast<int>(brightGates.size()) < kLeastCells) return;
  std::vector<int> before(gates + 1);
  for (int gate : brightGates) ++before[gate + 1];
  std::partial_sum(before.begin(), before.end(), before.begin());
  const int reach = std::max(kLeastReachGates, static_cast<int>(kReachPulses * pulseGates));
  const double longest = std::max(4.0 * reach, kLongestPulses * pulseGates);
  patchOf_.assign(gates, kClear);
  int count = 0;
  for (int gate = 0, first = 0; gate < gates; ++gate) {
    if (before[std::min(gates, gate + reach + 1)] - before[std::max(0, gate - reach)] < kLeastCells) continue;
    if (gate == 0 || patchOf_[gate - 1] == kClear || gate - first > longest) {
      first = gate;
      ++count;
    }
    patchOf_[gate] = count - 1;
  }
  left_.assign(count, std::clamp(candidates / std::max(1, count), kFewestCandidates, kMostCandidates));
}

}  // namespace shardwatch
