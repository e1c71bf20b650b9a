// Many accelerations for the price of one. Each quarter of a window is transformed once, and an echo then lies on a
// straight line through the four spectra, whose slope is its acceleration. Magnitudes are summed along every such line.
// Only the lines that stand out are then summed in phase, from the few points of each spectrum that lie about them.
#pragma once

#include "windows.h"

namespace shardwatch {

class Quarters {
 public:
  static constexpr int kParts = 4;

  // `hzPerMS2` is what an acceleration lowers the frequency by, from one quarter to the next.
  Quarters(Windows& parts, int trains, double hzPerMS2);

  // What noise is like at the strip's gates, and how many of a gate's lines it should have summed in phase.
  struct Sieve {
    // The power, scaled as that of one window; 0 at a gate that is left out.
    const float* noise;
    float effectiveTrains, linesPerGate;
  };

  // For each gate of the rows' strip: the highest power over the fine velocities and these accelerations, scaled as
  // that of one window, and its motion. The quarters are transformed for `baseMS2`.
  void findPeaks(int window, int bin, float baseMS2, Orbits::Limits limits, Sieve sieve, float* powers,
                 Motion* motions);
  // The points of a gate that noise could peak at in the latest search, roughly.
  int points() const { return static_cast<int>(std::ceil(parts_.filledShare() * size_)) * kParts * drifts_; }

 private:
  // A line's points lie at 0, 1, 2 and 3 times its slope, and its last two may lie one point off.
  static constexpr int kKinks = 3;
  // The points of each spectrum that are summed in phase, and the motions about a line that they are summed for.
  static constexpr int kTaps = 3, kTones = 8, kBends = 4, kMotions = kTones * kBends;
  // Lines are capped for so many gates together, which the narrowest vectors hold.
  static constexpr int kGroup = 8;
  static constexpr int kVectors = kStrip / kShorts;

  struct Line {
    int lane, point, slope, kink, magnitude;
  };
  // From a line: in points of a spectrum, and in points for each quarter.
  struct Offset {
    double points, slope;
  };
  // What gives one quarter's share of each motion.
  struct Weights {
    float taps[kTaps][kMotions], re[kMotions], im[kMotions];
  };

  void setWeights();
  void transform(int window, int bin);
  void sumMagnitudes(const Shorts* magnitudes);
  bool listLines(const Shorts* magnitudes, Shorts floors, size_t limit);
  Shorts raised(Shorts floors, size_t most) const;
  void keepHighestLines(size_t most);
  float sumInPhase(int window, const Fixed* spectra, const Line& line, Motion& motion) const;
  Offset offsetOf(int motion) const;

  Windows& parts_;
  const int trains_, size_;
  const double hzPerMS2_;
  // What each train's magnitudes are scaled by, so that their sum fits.
  const float share_;
  // A drift is what a line rises by from the first quarter to the last.
  int firstDrift_ = 0, drifts_ = 1, firstSlope_ = 0, slopes_ = 1, pitch_ = 0;
  // By vector of gates, quarter and train.
  std::vector<Fixed> spectra_;
  // By vector and quarter, in the order of frequency. They are rotated to the first line, and repeat past their end.
  std::vector<Shorts> magnitudes_;
  // For each point of the first quarter: the highest mean along the lines that start there.
  std::vector<Shorts> highest_;
  std::vector<Line> lines_;
  Weights weights_[kKinks][kParts] = {};
};

}  // namespace shardwatch
