// A short run of complex samples, and the sums that are taken over it.
#pragma once

#include <complex>
#include <vector>

#include "simd.h"
#include "stream.h"

namespace shardwatch {

using Amplitude = std::complex<float>;

// Zeros follow the samples, so that a vector may be read at any of them.
struct Wave {
  std::vector<float> re, im;
  int length = 0;

  void clear(int samples) {
    length = samples;
    re.assign(samples + kLanes, 0);
    im.assign(samples + kLanes, 0);
  }
  Lanes at(int n) const { return {load<Floats>(&re[n]), load<Floats>(&im[n])}; }
  void put(int n, Lanes value) {
    store(&re[n], value.re);
    store(&im[n], value.im);
  }

  // The pulse as it was sent, from the sample before its start: its edges fill their samples only in part.
  void readSent(const Stream& stream, const Pulse& pulse, double scale) {
    clear(static_cast<int>(pulse.length) + 2);
    const int32_t* words = stream.rawAt(static_cast<int64_t>(pulse.start) - 1);
    const Lanes offset{splat(static_cast<float>(pulse.offsetI)), splat(static_cast<float>(pulse.offsetQ))};
    for (int n = 0; n < length; n += kLanes) {
      const Floats weight = keepWhere(laneNumbers() < static_cast<float>(length - n), splat(static_cast<float>(scale)));
      put(n, (unpackIq(load<Ints>(words + n) & ~kTxBit) - offset) * weight);
    }
  }

  void shiftFrequency(double turnsPerSample, double firstTurns) {
    const Floats within = laneNumbers() * static_cast<float>(turnsPerSample);
    for (int n = 0; n < length; n += kLanes)
      put(n, at(n) * phasor(fractionOfTurn(firstTurns + turnsPerSample * n) + within));
  }

  // The match of `other` with these samples from `delay` on.
  Amplitude match(const Wave& other, int delay) const {
    Lanes sum{};
    for (int n = 0; n < other.length; n += kLanes) sum = sum + timesConjugate(at(delay + n), other.at(n));
    return {sumOfLanes(sum.re), sumOfLanes(sum.im)};
  }

  void add(const Wave& other, int delay, Amplitude by) {
    for (int n = 0; n < other.length; n += kLanes)
      put(delay + n, plusProduct(at(delay + n), other.at(n), {by.real(), by.imag()}));
  }
};

}  // namespace shardwatch
