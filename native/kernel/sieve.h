// A first look at every gate and velocity of the FMF, for a third of its work. It takes the transmission for signs and
// sums twice as many products, which halves the FFT and keeps its bins. Noise seldom comes near the threshold, so that
// is enough to rule out most gates. The rest have their highest point summed in full, and if it is still high, they
// get the FMF itself.
#pragma once

#include <optional>

#include "chirps.h"

namespace shardwatch {

class Sieve {
 public:
  // `floor` is the power that a gate's FMF must reach to matter.
  Sieve(const Stream& stream, const CoarseSearch& coarse, double baudSamples, double floor, Workspace& workspace);

  // False if it would lose too much of these pulses, or rule out too little at this floor.
  bool works() const { return chirps_.has_value(); }
  // For the strip that starts at this gate: a rough highest power, and whether the FMF might reach the floor.
  void sift(int gate, float* powers, bool* kept);

 private:
  // Up to a half, three quarters and all of the FFT's highest frequency.
  static constexpr int kBands = 3;

  bool halveBlocks();
  void planInputs();
  float powerAt(int gate, int bin);

  const Stream& stream_;
  const CoarseSearch& whole_;
  const float floor_;
  CoarseSearch coarse_;
  Products& products_;
  std::vector<Shorts>& sums_;
  Fft<Fixed>* fft_ = nullptr;
  std::optional<Chirps> chirps_;
  std::vector<Block> blocks_;
  int bands_ = 0;
  float floors_[kBands] = {};
  Fft<Fixed>::Gains gains_{};
  // For each of the FFT's inputs, in its order: its listed point and its block.
  struct Input {
    int point, block;
  };
  std::vector<Input> inputs_;
  // Each block's first listed point, and then the one that is zero.
  std::vector<int> firstPoints_;
  std::vector<int32_t> masks_;
  std::vector<Lanes> tone_;
};

}  // namespace shardwatch
