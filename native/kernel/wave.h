// A short run of complex samples, and the sums that are taken over it.
#pragma once

#include <complex>
#include <vector>

#include "echo.h"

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
  void readSent(const Stream &stream, const Pulse &pulse, double scale) {
    clear(static_cast<int>(pulse.length) + 2);
    const int32_t *words = stream.sentAt(pulse) - 1;
    const Lanes offset{splat(static_cast<float>(pulse.offsetI)), splat(static_cast<float>(pulse.offsetQ))};
    for (int n = 0; n < length; n += kLanes) {
      const Floats weight = keepWhere(laneNumbers() < static_cast<float>(length - n), splat(static_cast<float>(scale)));
      put(n, (unpackIq(load<Ints>(words + n) & ~kTxBit) - offset) * weight);
    }
  }

  // So many samples of the echo ring, and the rest of their last vector.
  void readEcho(const EchoSample *from, int samples) {
    clear(samples);
    update([from](int n, Lanes) SW_LAMBDA { return unpackIq(loadEcho(from + n)); });
  }

  // Replaces each vector by change(n, vector).
  template <class Change>
  SW_INLINE void update(Change change) {
    // A store may alias anything, so members would be read again after each.
    float *const ownRe = re.data(), *const ownIm = im.data();
    for (int n = 0, end = length; n < end; n += kLanes) {
      const Lanes value = change(n, Lanes{load<Floats>(ownRe + n), load<Floats>(ownIm + n)});
      store(ownRe + n, value.re);
      store(ownIm + n, value.im);
    }
  }

  void shiftFrequency(double turnsPerSample, double firstTurns) {
    // The phase is turned on from vector to vector, and set afresh before rounding can add up.
    constexpr int kStretch = 64 * kLanes;
    const Floats within = laneNumbers() * static_cast<float>(turnsPerSample);
    const Lanes step = phasor(splat(fractionOfTurn(turnsPerSample * kLanes)));
    update([=, phase = Lanes{}](int n, Lanes value) mutable SW_LAMBDA {
      phase = n % kStretch == 0 ? phasor(fractionOfTurn(firstTurns + turnsPerSample * n) + within) : phase * step;
      return value * phase;
    });
  }

  // The match of `other` with these samples from `delay` on.
  Amplitude match(const Wave &other, int delay) const {
    Lanes sum{};
    for (int n = 0; n < other.length; n += kLanes) sum = sum + timesConjugate(at(delay + n), other.at(n));
    return {sumOfLanes(sum.re), sumOfLanes(sum.im)};
  }

  void add(const Wave &other, int delay, Amplitude by) {
    float *const ownRe = &re[delay], *const ownIm = &im[delay];
    const float *const otherRe = other.re.data(), *const otherIm = other.im.data();
    for (int n = 0, end = other.length; n < end; n += kLanes) {
      const Lanes sum =
          plusProduct(Lanes{load<Floats>(ownRe + n), load<Floats>(ownIm + n)},
                      Lanes{load<Floats>(otherRe + n), load<Floats>(otherIm + n)}, {by.real(), by.imag()});
      store(ownRe + n, sum.re);
      store(ownIm + n, sum.im);
    }
  }
};

}  // namespace shardwatch
