// The fine search: follows a cell of a coarse search uphill on the exact match function, first in its window and then
// through the beam.
#pragma once

#include "lines.h"

namespace shardwatch {

struct Peak {
  Track track;
  Span span;
  // Over the nominal noise power: MF^2, or if not coherent, what the pulses' powers add up to above the noise.
  double power;
  bool coherent;
};

class FineSearch {
 public:
  FineSearch(const Stream& stream, const Transmission& sent) : stream_(stream), sent_(sent) { setRough(false); }

  // Whether every match is rough from now on, and not only those that are asked for so.
  void setRough(bool rough);

  Sums measure(const Track& track, const Span& span, Probe probe = {});
  // What the latest call of measure or settle saw.
  Sums latest() const { return sumUp(series_, static_cast<int>(sent_.carriersHz.size())); }

  // Finds velocity and acceleration from the phase between the pulses.
  void settle(Peak& peak, Box box, bool rough = false);
  // Finds the range, and the velocity's alias from the Doppler shift within the pulses.
  void align(Peak& peak, bool rough = false);
  // The same from the pulses' powers alone.
  Peak alignIncoherently(const Track& track, const Span& span, double noise);
  // From a track that knows nothing of the phase between the pulses.
  Peak acquire(const Peak& rough, double lowMS2, double highMS2);
  // Weights the pulses by a beam of this width about the span's centre, and lets the velocity and acceleration follow.
  Peak widen(const Peak& peak, double widthS, double lowMS2, double highMS2, bool rough = false);
  // Where the echo of the latest settle is strongest, in seconds from its beam's centre.
  double centreOffsetS(const Peak& peak) const;
  // Moves the beam by that much, after a better range and alias.
  Peak recentre(const Peak& peak, double offsetS, bool rough);
  // Beside the line of the latest settle.
  Lines lines(const Peak& peak, double noise) const {
    return findLines(stream_, sent_, series_, shift_, peak.span.widthS, noise);
  }

 private:
  double metresPerTurn(const Track& track) const;
  double ambiguityMS(const Track& track) const;

  const Stream& stream_;
  const Transmission& sent_;
  std::vector<Matched> series_;
  Shift shift_;
  bool rough_ = false;
};

}  // namespace shardwatch
