// The phase that each gate's own acceleration gives each block, for a vector of gates.
#pragma once

#include "coarse-search.h"

namespace shardwatch {

class Chirps {
 public:
  // The products must have been prepared for these blocks.
  Chirps(const Stream& stream, const CoarseSearch& coarse, const Products& products)
      : coarse_(coarse), factors_(coarse.blockCount) {
    for (int block = 0; block < coarse.blockCount; ++block) {
      const Pulse& pulse = coarse.blocks[block].pulse;
      const double s = (pulse.centre() - coarse.centreSample) / stream.sampleRateHz;
      turnsPerMS2_.push_back(static_cast<float>(s * s * (stream.centreFrequencyHz + pulse.carrierHz) / kLightSpeedMS));
      turns_.push_back(fractionOfTurn(products.turnsOf(block, 0)));
    }
  }

  // By block, times the gain.
  const Fixed* at(int gate, float gain) {
    Floats evenMS2{}, oddMS2{};
    for (int lane = 0; lane < kLanes; ++lane) {
      evenMS2[lane] = coarse_.orbits.accelerationMS2[std::min(gate + 2 * lane, coarse_.gates.count - 1)];
      oddMS2[lane] = coarse_.orbits.accelerationMS2[std::min(gate + 2 * lane + 1, coarse_.gates.count - 1)];
    }
    const Floats size = splat(gain * kUnit);
    for (size_t block = 0; block < factors_.size(); ++block) {
      const Lanes even = coarsePhasor(evenMS2 * turnsPerMS2_[block] + turns_[block]) * size,
                  odd = coarsePhasor(oddMS2 * turnsPerMS2_[block] + turns_[block]) * size;
      factors_[block] = {interleaved(nearest(even.re), nearest(odd.re)),
                         interleaved(nearest(even.im), nearest(odd.im))};
    }
    return factors_.data();
  }

 private:
  const CoarseSearch& coarse_;
  std::vector<Fixed> factors_;
  std::vector<float> turnsPerMS2_, turns_;
};

}  // namespace shardwatch
