// The cells of range and Doppler that stand out in one pulse.
#pragma once

#include "ambiguity.h"
#include "meteors.h"

namespace shardwatch {

struct Seed {
  double delay, dopplerHz;
  // Over the nominal noise, and over what noise alone gives about twice in a pulse.
  float power, margin;
  // Samples of its echo that clear the protection windows.
  float heard;
};

class Seeder {
 public:
  Seeder(const Stream& stream, const Transmission& sent, const MeteorPlan& plan);

  // The energy in the samples that a pulse's gates cover.
  float loudness(const Pulse& pulse) const;
  std::vector<Seed> seedsOf(const Pulse& pulse);

 private:
  // The highest power of some gates in a band of Doppler shifts, and the mean.
  struct Cell {
    int gate = 0, bin = 0;
    float power = 0, mean = 0;
  };

  void read(const Pulse& pulse);
  void addBands(int firstGate, Floats weights, int slowBins, Cell* bands) const;
  void addSlow(int firstGate, Floats weights, int slowBins, Cell& slow) const;
  bool isSideLobe(const Cell& cell, const std::vector<Cell>& slow) const;
  float heardAt(int gate) const;

  const Stream& stream_;
  const Transmission& sent_;
  const MeteorPlan& plan_;
  Ambiguity ambiguity_;
  Wave waveform_, samples_;
  std::vector<float> validBefore_;
};

}  // namespace shardwatch
