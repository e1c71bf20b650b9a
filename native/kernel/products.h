// Echo times conjugate transmission, summed by a few samples, for a vector of neighbouring gates.
// The echo is laid out by sample index modulo the gate step, so that the gates of a vector are adjacent in memory.
#pragma once

#include <algorithm>
#include <vector>

#include "quad.h"
#include "signs.h"

namespace shardwatch {

// A stretch of transmission that a coarse search treats as one pulse. A row of the caller's table.
struct Block {
  Pulse pulse;
  // Blocks of one train keep their phase from one to the next.
  double train;
  // Its place in the FFT's input, and how many samples its centre lies after that place.
  double slot, lateSamples;
};

struct Gates {
  int firstDelay, step, count;

  int delay(int gate) const { return firstDelay + gate * step; }
  int within(int gate) const { return std::min(gate, count - 1); }
};

// The listed points at one vector of gates.
struct Points {
  const Quad* quads;
  const BytePair* echo;
  ptrdiff_t pitch, quadsEach;

  // Where a point is one quad.
  SW_INLINE Fixed only(ptrdiff_t point) const { return quads[point].sum(echo, pitch); }

  SW_INLINE void prefetch(ptrdiff_t point) const {
    __builtin_prefetch(echo + quads[point].place[0]);
    if (kShorts > 8) __builtin_prefetch(echo + quads[point].place[0] + kShorts + 2);
  }

  SW_INLINE Fixed sum(ptrdiff_t point, Shorts multiplier) const {
    const Quad* quad = quads + point * quadsEach;
    Fixed total = quad->sum(echo, pitch) * multiplier;
    for (const Quad* end = quad + quadsEach; ++quad < end;) total = total + quad->sum(echo, pitch) * multiplier;
    return total;
  }
};

class Products {
 public:
  // Lays out the echo for these gates and `reach` more on each side, and silence for `margin` more, which is even.
  // The transmission is shifted up by `shiftTurnsPerSample`, which moves the Doppler bins by as much.
  void prepareQuads(const Stream& stream, const Block* blocks, int blockCount, Gates gates, int reach, int margin,
                    int sumBy, double shiftTurnsPerSample);
  // The same with the transmission taken for mere signs. False, and nothing is prepared, if that would lose too much.
  bool prepareSigns(const Stream& stream, const Block* blocks, int blockCount, Gates gates, int reach, int margin,
                    int sumBy, double shiftTurnsPerSample, double baudSamples);

  // Whether the points are sums of signs, which only sumSigns() gives, and not quads.
  bool isSigned() const { return signed_; }
  // What that leaves to be added to a block's phase, at a gate so many further.
  double turnsOf(int block, int gates) const { return signed_ ? signs_.turnsOf(block, gates * gates_.step) : 0; }
  void prefetchSigns(int block, int gate) const { signs_.prefetch(block, margin_ + gate); }
  void sumSigns(int firstPoint, int points, int gate, Shorts* out, ptrdiff_t pitch) const {
    signs_.sum(firstPoint, points, margin_ + gate, out, pitch);
  }
  int signGroups() const { return signs_.groups(); }

  int points(int block) const { return placed_[block].points; }
  int trains() const { return trains_; }
  // The variance that nominal noise gives a train's sum at each gate.
  const float* variance(int train) const { return &variance_[static_cast<size_t>(train) * gates_.count]; }
  // The same for all trains, had no echo been lost.
  double fullVariance() const { return fullVariance_; }

  int quadsEach() const { return (sumBy_ + 3) / 4; }
  // The most that a point can be, and that the magnitudes of a block's points can add up to.
  float largestPoint() const { return signed_ ? signs_.largestPoint() : kMaxQuad * static_cast<float>(sumBy_) / 4; }
  float largestSum(int block) const { return placed_[block].largestSum; }

  // Points are listed in the order of their use, and numbered from 0. Those past a block's end are zero.
  int list(int block, int point);
  int listZero() { return list(0, points(0)); }
  // The gate must be even.
  Points at(int gate) const { return {quads_.data(), echo_.data() + margin_ + gate, pitch_, quadsEach()}; }

 private:
  struct Placed {
    int points, firstTap, position;
    // Of its taps; of its points' sum in nominal noise; and the most that their magnitudes can add up to.
    float power, variance, largestSum;
  };

  void place(const Block* blocks, int blockCount, Gates gates, int reach, int margin, int sumBy);
  float measureEcho(const Stream& stream);
  void findGaps(const Stream& stream);
  void sumVariances(const Stream& stream, const Block* blocks, int reach);
  void layOutEcho(int columns);
  void narrowTaps(const Stream& stream, const Block* blocks, double shiftTurnsPerSample);
  float loudestStretch(int samples) const;
  int placeOf(int sample) const;

  Gates gates_{};
  int margin_ = 0, sumBy_ = 1, trains_ = 0, pitch_ = 0;
  // The echo that is heard.
  int64_t firstSample_ = 0;
  int samples_ = 0;
  double fullVariance_ = 0;
  bool signed_ = false;
  Signs signs_;
  std::vector<Placed> placed_;
  std::vector<BytePair> linear_, echo_, forRe_, forIm_;
  std::vector<Quad> quads_;
  // Runs of missing samples, from the first sample on.
  struct Gap {
    int from, to;
  };
  std::vector<Gap> gaps_;
  std::vector<double> bends_;
  std::vector<float> variance_, waveRe_, waveIm_, energies_;
};

}  // namespace shardwatch
