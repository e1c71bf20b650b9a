// A few integrations from samples to hits: a coarse search, and fine searches from its best cells.
#pragma once

#include "coarse-search.h"
#include "fine-search.h"

namespace shardwatch {

// What circular orbits do in the beam, at even steps of range and of speed along it. Each row is of one range.
struct Crossings {
  double firstM, stepM, stepMS;
  int ranges, speeds;
  // The half-power width, and the jerk over the range rate.
  const float *widthS, *jerkPerS2;
};

// Floors are powers over the local noise power.
struct Effort {
  double integrationS;
  int maxCandidates, maxWidened, maxHits;
  double cellFloor;
  // Split transform only, where a cell is a mere candidate: what it must reach at a first look through the
  // beam, and after the fine search.
  double windowFloor, hitFloor;
  Crossings crossings;
};

struct Found {
  Peak peak;
  // What the method holds against its threshold: the coarse search's own power over the local noise, or after a split
  // transform the fine search's.
  double score;
  // Like the peak's power, with the adaptive gain undone.
  double strength;
  // They are part of the score.
  Lines lines;
};

struct Outcome {
  Surface surface;
  std::vector<Found> found;
  // Whether the caps on candidates or on hits left out a peak that was already over the floor for a hit.
  bool capped = false;
};

Outcome search(const Stream& stream, const Transmission& sent, const CoarseSearch& coarse, const Effort& effort,
               Workspace& workspace);

}  // namespace shardwatch
