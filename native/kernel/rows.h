// The first half of the split transform: a short FFT within each pulse sorts the echo into coarse Doppler bins.
//
// A row holds one part, real or imaginary, of one bin of one pulse: the current strip of gates, after a margin of
// earlier gates. Reading it at an offset is the range walk. Rows may outgrow the second cache, so each has only the
// margin that its own walk needs, and each pulse runs only as far ahead of the strip as its fastest bin walks.
#pragma once

#include "coarse-search.h"

namespace shardwatch {

class Rows {
 public:
  Rows(const Stream& stream, const CoarseSearch& coarse, double baudSamples, Workspace& workspace);

  int bins() const { return bins_; }
  double halfWavelengthM() const { return halfWavelengthM_; }
  double dopplerHzOf(int bin) const { return (bin - bins_ / 2.0 + 0.5) * binHz_; }
  double secondsOf(int pulse) const {
    return (coarse_.blocks[pulse].pulse.centre() - coarse_.centreSample) / stream_.sampleRateHz;
  }
  // The time from which a bin follows the range walk: the coarse search's centre where integrations may be joined, and
  // otherwise that of the moment's own integration, which needs less margin.
  double walkOriginS(int bin, double seconds) const;
  // In gates, from that time.
  int walkOf(int bin, int pulse) const { return along(bin, pulse).walk; }
  // The fraction of a gate that this leaves out.
  float beyondWalk(int bin, int pulse) const { return along(bin, pulse).beyond; }
  // What must be added to the phase of a pulse's row, for an echo to turn evenly from slot to slot.
  float turnsOf(int bin, int pulse) const { return along(bin, pulse).turns; }
  // What must be added for each m/s^2 about a moment, and for each gate further.
  float turnsPerMS2(int pulse, double aboutS) const;
  double turnsPerGate(int bin, int pulse) const;
  // Of all the pulses.
  double samples() const { return samples_; }
  bool isAmong(int bin, int middleBins) const { return std::abs(2 * bin + 1 - bins_) < middleBins; }
  double binMS() const { return binHz_ * halfWavelengthM_; }
  // The bins about the middle that the orbit prior fills by a tenth or more. They are no more at a further gate.
  int priorBins(int gate) const;
  // What the sums of products have been scaled by, and the most that a pulse's can then be.
  float gain() const { return gains_.overall; }
  float largest(int pulse) const { return std::min(kMaxFixed, gain() * products_.largestSum(pulse)); }

  // Whether a pulse lies in the second or fourth integration, and so on.
  bool isOdd(int pulse) const { return coarse_.integrationAt(secondsOf(pulse) * stream_.sampleRateHz) % 2; }

  // Makes the strip that starts at this gate the current one. Odd pulses fill only so many bins about the middle.
  // Strips come in rising order, and that number must not rise.
  void moveTo(int gate, int oddBins);

  // Whether there is such a bin in the current strip, if need be of the odd pulses too.
  bool holds(int bin, bool odd) const { return isAmong(bin, odd ? oddBins_ : bins_); }

  // One bin, at the vector that starts so many gates into the strip. It takes a pulse's offset().
  struct Reader {
    const int16_t *re, *im;

    SW_INLINE Fixed operator()(ptrdiff_t offset) const {
      return {load<Shorts>(re + offset), load<Shorts>(im + offset)};
    }
  };
  Reader reader(int bin, int first) const {
    const int16_t* re = rows_ + static_cast<size_t>(bin) * binPitch_ + first;
    return {re, re + binPitch_ / 2};
  }
  int offset(int bin, int pulse) const {
    const Row& row = rowOf(bin, pulse);
    return row.start + row.margin - leads_[pulse] + walkOf(bin, pulse);
  }

  // Where a row starts among those of its bin and part.
  struct Row {
    int start, margin;
  };

 private:
  // A pulse's listed points, and the share of the FFT's input that they fill.
  struct Input {
    int firstPoint, eighths;
    bool odd;
  };

  struct Along {
    int walk;
    float beyond, turns;
  };

  const Along& along(int bin, int pulse) const { return along_[static_cast<size_t>(pulse) * bins_ + bin]; }
  const Row& rowOf(int bin, int pulse) const { return places_[static_cast<size_t>(pulse) * bins_ + bin]; }
  void followWalk();
  void layOut();
  void followPhase();
  double carrierTurnsPerGate(int pulse) const;
  std::vector<int> binsOf(int bins) const;
  void listPoints();
  template <class Source>
  void beginFrom(int pulse, Source source);
  void begin(int pulse, int firstGate, int first);
  void fill(int firstGate);

  const Stream& stream_;
  const CoarseSearch& coarse_;
  Products& products_;
  Fft<Fixed>& fft_;
  const double binHz_;
  const int bins_;
  const double halfWavelengthM_;
  const int joinedBins_;
  int16_t* rows_ = nullptr;
  // The longest lead and margin.
  int walk_ = 0, margin_ = 0;
  int binPitch_ = 0, filledGate_ = 0, oddBins_ = -1;
  Fft<Fixed>::Gains gains_{};
  // For each position of the FFT: its bin, or -1.
  std::vector<int> binAt_, oddBinAt_;
  // For each pulse: how many gates it runs ahead.
  std::vector<int> leads_;
  std::vector<Row> places_;
  double samples_ = 0;
  std::vector<Along> along_;
  std::vector<Input> inputs_;
  std::vector<Shorts> signed_;
};

}  // namespace shardwatch
