// Many accelerations for the price of one. Each half of a window is transformed once, and an acceleration is then only
// a distance between the two spectra. Their magnitudes add, which leaves the phase between them to the peak
// interpolation.
#pragma once

#include "windows.h"

namespace shardwatch {

class Joins {
 public:
  // `hzPerMS2` is what an acceleration lowers the frequency by, from one half to the next.
  Joins(Windows& halves, double hzPerMS2) : halves_(halves), hzPerMS2_(hzPerMS2) {}

  // For each gate of the rows' strip: the highest power over the fine velocities and these accelerations, scaled as
  // that of one window. The halves are transformed for `baseMS2`.
  void findPeaks(int window, int bin, float baseMS2, Orbits::Limits limits, float* powers);
  // The points of a gate that noise can peak at, roughly.
  int points() const { return halves_.size() * (shifts_ + 1) / 2; }

  // Of the latest peak of a gate in the strip.
  Motion motionAt(int gate) const;

 private:
  Shorts join(int vector);

  Windows& halves_;
  const double hzPerMS2_;
  // Point k of the first half meets the points of the second from k + firstShift_ on.
  int firstShift_ = 0, shifts_ = 1, pitch_ = 0;
  // For each vector of gates. The second half's are rotated by firstShift_, and their start is repeated at their end.
  std::vector<Shorts> first_, second_;
  // For each vector: the highest sum in each block of shifts_ points.
  std::vector<Shorts> tops_;
  std::vector<Shorts> trailing_;
};

}  // namespace shardwatch
