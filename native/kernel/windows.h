// The sum across the pulses, over equal windows of a coarse search's time, for each coarse Doppler bin. A bin knows its
// velocity well enough to follow the range walk and each carrier's own Doppler shift.
#pragma once

#include "peak.h"
#include "rows.h"

namespace shardwatch {

// The pulses of each of so many equal parts of a coarse search's time.
struct Part {
  // From the coarse search's centre.
  double centreS;
  int firstPulse, endPulse;
};
std::vector<Part> partsOf(const Stream& stream, const CoarseSearch& coarse, const Rows& rows, int count);

// Of an echo at a window's centre. Its Doppler shift is known only to a multiple of the slots' rate.
struct Motion {
  double fineHz, accelerationMS2;
};

// What the rough magnitudes of so many trains are scaled by, so that their sum fits a short.
inline float trainsShare(int trains) {
  return std::floor(kUnit * std::min(0.99f, 1.4f / static_cast<float>(trains))) / kUnit;
}

class Windows {
 public:
  // Their count is a power of two.
  Windows(const Stream& stream, const CoarseSearch& coarse, const Rows& rows, int trains, int count,
          FftCache<Fixed>& ffts);

  int size() const { return fft_.size(); }
  double stepHz() const { return ambiguityHz_ / fft_.size(); }
  int positionOf(int frequency) const { return positions_[frequency & (size() - 1)]; }
  // A window's length, and where its centre lies among a train's slots, as shares of the FFT's input.
  double filledShare() const { return filledShare_; }
  double centreShare(int window, int train) const { return windows_[window].centreShares[train]; }
  // What brings a window's powers up to the noise of the whole coarse search, so that one weight serves every length.
  float scale(int window) const { return windows_[window].scale; }

  // For each gate of the rows' strip: the highest power over the bin's fine velocities, scaled, and its motion.
  void findPeaks(int window, int bin, float accelerationMS2, float* powers, Motion* motions);

  void prepare(int window, int bin, float accelerationMS2);
  // As prepared, for the vector that starts so many gates into the strip: each train's spectrum, by position, and their
  // roughMagnitude(), summed by trainsShare() if they are several. Those are in the order of frequency, rotated up by
  // `shift`.
  void findSpectra(int window, int bin, int gate, int shift, Fixed* spectra, Shorts* magnitudes);

 private:
  // Tables by train and slot, in the order that the FFT reads. An empty slot reads the first pulse, times zero.
  struct Window {
    float scale;
    std::vector<float> slotGains, turnsPerMS2;
    std::vector<int> pulses;
    std::vector<Factor> factors;
    // By train alone.
    std::vector<double> centreShares;
    // By bin too. A bin's are made when it is first used.
    std::vector<std::vector<float>> binTurns;
    std::vector<std::vector<int>> offsets;
  };

  Window layOut(const Part& part, const std::vector<int>& places, const std::vector<int>& turnOf) const;
  void begin(const Window& window, int bin, int gate, int train);
  void findRoughPeaks(const Window& window, int bin, int gate, float* powers, int* positions);
  Peaks peaksAt(const Window& window, int bin, int gate);

  const Stream& stream_;
  const CoarseSearch& coarse_;
  const Rows& rows_;
  const int trains_;
  const double ambiguityHz_;
  Fft<Fixed>& fft_;
  const double filledShare_;
  // The share of the FFT's input that is read, the slots that this makes for a train, and for all trains.
  int eighths_ = 8, pitch_ = 0, slots_ = 0;
  Fft<Fixed>::Gains gains_{};
  std::vector<Window> windows_;
  std::vector<int> masks_, frequencies_, positions_;
  std::vector<Pair<Floats>> magnitudes_;
  std::vector<Shorts> roughSums_;
};

}  // namespace shardwatch
