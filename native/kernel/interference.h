// Another radar's pulses. Turned down by the adaptive gain they would still fill a few Doppler cells at every range.
#pragma once

#include <vector>

#include "condition.h"

namespace shardwatch {

struct Interval {
  int from, to;

  int length() const { return to - from; }
};

struct Received {
  const Segment& segment;
  // Of each block of kGainBlock samples.
  const std::vector<float>&blockEnergy, &blockCount;
  // The segment's raw samples, and the starts and ends of its protection windows.
  const int32_t* raw;
  const std::vector<double>& windowEdges;
  float noise;
};

// The bursts that cannot be echoes of the radar's own pulses, by their timing or by their length. They may overlap.
std::vector<Interval> findInterference(const Received& received);

}  // namespace shardwatch
