// The result of the split transform: for each tile of gates and each coarse Doppler bin, its noise and its best peak.
#pragma once

#include "peak-interpolation.h"
#include "tiles.h"

namespace shardwatch {

// How much less likely an object is to be in a cell outside the orbit prior, as a logarithm.
constexpr float kHandicap = 2;

// One bin of a strip, and how it is searched.
struct Task {
  int gate, bin;
  // Of each window.
  int integrations;
  Needs needs;
  float handicap = 0;
  int stride = 1;
  // How far beyond the needs a peak may lie without a handicap.
  double marginMS2 = INFINITY;

  // The logarithm of how many times fewer of its peaks are followed up. Half the handicap, since short windows are
  // cheap.
  float thrift(const CoarseSearch& coarse) const { return static_cast<float>(coarse.prior.thrift) + handicap / 2; }
};

class Cells {
 public:
  Cells(const Stream& stream, const CoarseSearch& coarse, const Rows& rows, const Products& products,
        double baudSamples);

  bool isSearched(int stripGate) const;
  // Begins the cells of a strip's bin, with their noise from the pulses' powers. The noncoherent method needs no more.
  void open(int gate, int bin, bool evenPulsesOnly);
  // For each gate of the strip: the power of its noise, if that is not over the nominal; 0 where it is left out.
  void findNoise(const Task& task, float* powers) const;
  float effectiveTrains(const Task& task) const { return at(task.gate / kTile, task.bin).trains; }
  // Takes the best powers of the strip's gates in one window, and interpolates the highest of the tile that starts so
  // many gates into it. Each is the best of so many points.
  void offer(const Task& task, int window, int first, const float* powers, const Motion* motions, int points);
  Surface finish();

 private:
  // Pulses whose powers are summed, and their offsets in each bin.
  struct Summed {
    std::vector<int> pulses, offsets;
    double samples = 0;
  };

  Cell& at(int tile, int bin) { return surface_.cells[static_cast<size_t>(tile) * bins_ + bin]; }
  const Cell& at(int tile, int bin) const { return surface_.cells[static_cast<size_t>(tile) * bins_ + bin]; }
  float trainsAt(int gate) const;
  Tile weigh(int gate, const float* powers);
  PeakInterpolator& interpolatorOf(int integrations, int window);
  void keep(const Task& task, int window, int gate, const InterpolatedPeak& top);
  void estimateNoise();

  const Stream& stream_;
  const CoarseSearch& coarse_;
  const Rows& rows_;
  const Products& products_;
  const double baudSamples_;
  const int bins_, tiles_;
  Surface surface_;
  // What brings each gate's powers to the nominal noise.
  std::vector<float> weights_;
  // All the pulses, and those of the even integrations.
  Summed summed_[2];
  // By the integrations in a window, doubling. They are made when they are first used.
  std::vector<PeakInterpolator> interpolators_[4];
};

}  // namespace shardwatch
