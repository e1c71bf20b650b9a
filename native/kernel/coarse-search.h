// The dense search of one or a few integrations: every gate against every velocity, with one gate in each lane.
#pragma once

#include <algorithm>
#include <vector>

#include "fft.h"
#include "products.h"
#include "stream.h"

namespace shardwatch {

// Gates that share a noise estimate, and gates that try the same accelerations. Fixed, so that every instruction set
// gives the same candidates.
constexpr int kTile = 16, kStrip = 32;

enum class Transform {
  // The report's FMF, and its MF if the blocks keep their true distances: one FFT over all products.
  kConcatenated,
  // A short FFT within each pulse, then for each of its bins an FFT across the pulses.
  kSplit,
  // The short FFTs alone, summed in power.
  kNoncoherent,
};

// What orbits allow at each gate.
struct Orbits {
  // Radial acceleration of a circular orbit that crosses the beam at right angles.
  const float* accelerationMS2;
  // Distance between the accelerations that are tried.
  const float* spacingMS2;
  double tolerance;
  // The highest range rate of a circular orbit at this elevation; a range rate lowers the acceleration.
  double maxRateMS;

  struct Limits {
    double lowMS2, highMS2;
  };
  Limits limits(int gate, double rangeM, double velocityMS) const {
    const double usual = accelerationMS2[gate], rate = std::min(std::abs(velocityMS), maxRateMS);
    return {std::min(usual * (1 - tolerance), usual * (1 - tolerance / 2) - rate * rate / rangeM),
            usual * (1 + tolerance)};
  }
};

// Where nearly all orbits are. Only there is it worth joining integrations, which takes many more accelerations.
struct OrbitPrior {
  // For each gate: the highest range rate of a circular orbit, and how long an echo is worth summing evenly.
  const float *rateMS, *steadyS;
  // What eccentric orbits and the Earth's turning add to that rate, and the least rate that is covered.
  double extraRateMS, leastRateMS;
  // The shares by which range times acceleration, plus the rate squared, lies below and above a circular orbit's.
  double below, above;
  // The logarithm of how many times fewer peaks are followed up than usual.
  double thrift = 0;

  double fastestMS(int gate) const { return std::max(leastRateMS, rateMS[gate] + extraRateMS); }
};

struct CoarseSearch {
  Transform transform;
  const Block* blocks;
  int blockCount;
  double centreSample;
  Gates gates;
  Orbits orbits;
  // Gates that hear less than this share of what the clearest one hears are left out.
  double minVisible;
  double maxDopplerHz;
  int sumBy;
  // Of the one FFT, or of the one within a pulse.
  int fftSize;
  // kSplit: the FFT across one integration's pulses, and the time between its slots.
  int slowSize;
  double slotSamples;
  double meanCarrierHz;
  // kSplit: the blocks fill so many integrations, a power of two. Without an orbit prior's rates, every cell counts
  // alike.
  int integrations = 1;
  double integrationSamples = 0;
  OrbitPrior prior{};
  // Whether the transmission may be taken for mere signs, where that loses little. kConcatenated does so only to sift.
  bool maySign = false;
  // If given, gates at which it is zero are left out.
  const int32_t* wanted = nullptr;

  // Which of them holds a moment that lies so long after the centre.
  int integrationAt(double samples) const {
    if (integrations == 1) return 0;
    return static_cast<int>(std::clamp(samples / integrationSamples + integrations / 2.0, 0.0, integrations - 1.0));
  }
};

// The best point of one gate, or of one tile and coarse Doppler bin. Power is MF^2 over the nominal noise power.
struct Cell {
  float power;
  // Local noise power, over the nominal.
  float noise;
  int gate;
  float dopplerHz, accelerationMS2;
  // How many trains, each with a phase of its own, effectively went into the power.
  float trains;
  // The window that it was summed over: its centre, from the coarse search's, and how many integrations it holds.
  float centreS = 0;
  int integrations = 1;
  // How far the echo then lies beyond the gate.
  float walkM = 0;
  // The logarithm of how much less likely an object is to be here than in the orbit prior's cells.
  float handicap = 0;
};

struct Surface {
  // For each gate: the highest power, 0 where left out; and the share of the transmitted energy that it hears.
  std::vector<float> profile, visible;
  std::vector<Cell> cells;
  int searchedGates = 0;
};

// Buffers that are kept from job to job.
struct Workspace {
  Products products, sieveProducts;
  FftCache<Fixed> ffts, slowFfts;
  std::vector<Shorts> spectra;
};

// Reciprocal noise variance of each gate's sum, 0 where the gate is left out; also fills `visible` and sizes `profile`.
std::vector<float> weighGates(const CoarseSearch& coarse, const Products& products, Surface& surface);

// Local noise from an estimate with this relative error: nominal, unless the estimate says otherwise.
float shrinkToNominal(float estimate, float relativeError);

// Cells under the floor may have only a rough power, and no Doppler shift.
Surface searchConcatenated(const Stream& stream, const CoarseSearch& coarse, double baudSamples, Workspace& workspace,
                           double floor = 0);
Surface searchSplit(const Stream& stream, const CoarseSearch& coarse, double baudSamples, Workspace& workspace);

}  // namespace shardwatch
