// Runs a dense search on a scene, and holds what it gives against the reference.
#pragma once

#include "plan.h"

namespace shardwatch::test {

Surface run(const Scene& scene, const Plan& plan);

// Every gate and every cell, on a scene made from the script.
void compare(Random& random, Script script, const Grid& grid);

// Each cell of a split transform, at the acceleration that it names.
void compareCells(const Scene& scene, const Plan& plan, const Surface& surface);

// What the kernels' rounding allows an amplitude to be off by.
class Tolerance {
 public:
  Tolerance(const Scene& scene, const Surface& surface);
  void compare(const char* what, double power, double expected, int gate) const;

 private:
  const std::vector<float>& visible_;
  // Root mean squares, over the nominal noise: from rounding the samples, and from rounding in the transforms.
  double samplesError_, transformError_;
};

}  // namespace shardwatch::test
