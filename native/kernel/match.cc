#include "match.h"

#include <algorithm>

#include "gains.h"
#include "quantile.h"
#include "simd.h"

namespace shardwatch {
namespace {

// With bauds this long, the nearest sample loses under 0.2 dB on average.
constexpr double kRoughBaudSamples = 6;
// Where the Doppler shift turns less than this from one vector to the next, a rough match turns two as one: 0.1 dB.
constexpr double kPairedTurns = 0.05;
// A rough match leaves the receiver's offset in the replica.
constexpr float kRoughOffsetShare = 0.01f;

// The slots of a ring, near one sample.
struct Lap {
  Lap(int64_t near, int64_t origin, int64_t length)
      : first(near - Stream::wrap(near - origin, length)), capacity(length) {}

  int64_t slot(double sample) const {
    const int64_t at = static_cast<int64_t>(sample) - first;
    return at >= 0 && at < capacity ? at : Stream::wrap(at, capacity);
  }

  const int64_t first, capacity;
};

// What all the pulses along a track share, so that no pulse needs a division.
struct Path {
  Path(const Stream& stream, const Transmission& sent, const Track& along, const Span& span, const Probe& by)
      : track(along),
        probe(by),
        secondsPerSample(1 / stream.sampleRateHz),
        samplesPerM(1 / stream.metresPerSample()),
        unlike(static_cast<float>(std::min(1.0, 2 / (3 * sent.baudSamples - 1)))),
        echo(static_cast<int64_t>(span.centreSample), stream.origin, stream.capacity) {}

  const Track track;
  const Probe probe;
  const double secondsPerSample, samplesPerM;
  // One less the correlation of neighbouring samples of the code.
  const float unlike;
  const Lap echo;
};

// Each part stays in a word's high half, which saves shifting it down.
constexpr float kRaised = 65536;
SW_INLINE Lanes unpackRaised(Ints words, int32_t keptOfQ = -65536) {
  return {toFloats((Ints)((Words)words << 16)), toFloats(words & keptOfQ)};
}

// The expected echo of one pulse: the transmission, interpolated to the delay, and its Doppler phase.
class Replica {
 public:
  SW_INLINE Replica(const Stream& stream, const Path& path, const Pulse& pulse, double carrierHz) {
    const double seconds = (pulse.centre() - path.track.sample) * path.secondsPerSample;
    const double rangeM = path.track.rangeAt(seconds),
                 delay = (rangeM + path.probe.slopeMS * seconds) * path.samplesPerM;
    const double whole = nearestWhole(delay - 0.5), part = delay - whole;
    const double carrierTurns = carrierHz * path.secondsPerSample;
    const double turnsPerM = rfHzOf(stream, path.track, carrierHz) * (2 / kLightSpeedMS);
    const double dopplerTurns =
        (path.probe.dopplerHz - turnsPerM * path.track.velocityAt(seconds)) * path.secondsPerSample;
    // One more sample at each end takes in the pulse's partly filled edges.
    length_ = static_cast<int>(pulse.length) + 3;
    const double first = pulse.start - 1;
    const int32_t* raw = stream.sentAt(pulse) - kSentBefore;
    slot_ = path.echo.slot(first + whole);
    const double lastVector = first + (length_ - 1) / kLanes * kLanes;
    const double turns =
        carrierTurns * whole - turnsPerM * rangeM + dopplerTurns * (lastVector - part - pulse.centre());
    lastPhase_ = phasor(fractionOfTurn(turns) + laneNumbers() * static_cast<float>(dopplerTurns));
    const Lanes steps = phasor(Floats{fractionOfTurn(dopplerTurns * kLanes), static_cast<float>(carrierTurns),
                                      fractionOfTurn(dopplerTurns * kLanes / 2)});
    halfStep_ = {steps.re[2], steps.im[2]};
    paired_ = std::abs(dopplerTurns) * kLanes < kPairedTurns;
    step_ = {steps.re[0], steps.im[0]};
    // Interpolation smooths a code's edges. Restoring the energy keeps an echo's amplitude the same at every delay.
    const float late = static_cast<float>(part);
    const float scale = static_cast<float>(pulse.scale / kRaised) / std::sqrt(1 - 2 * late * (1 - late) * path.unlike);
    // The nearer sample's weight is taken out of the loops.
    const Complex carrier{steps.re[1], steps.im[1]};
    const bool own = late < 0.5f;
    const float nearer = own ? 1 - late : late, ratio = (1 - nearer) / nearer;
    near_ = raw + own;
    far_ = raw + !own;
    farWeight_ = {carrier.re * ratio, (own ? carrier.im : -carrier.im) * ratio};
    if (!own) lastPhase_ = lastPhase_ * carrier;
    scale_ = scale * nearer;
    roughScale_ = static_cast<float>(pulse.scale / kRaised);
    const Complex offset{static_cast<float>(pulse.offsetI) * kRaised, static_cast<float>(pulse.offsetQ) * kRaised};
    offset_ = {offset.re + offset.re * farWeight_.re - offset.im * farWeight_.im,
               offset.im + offset.re * farWeight_.im + offset.im * farWeight_.re};
    offsetShare_ = (offset.re * offset.re + offset.im * offset.im) * roughScale_ * roughScale_;
  }

  int64_t slot() const { return slot_; }
  int length() const { return length_; }
  // The phase of the last vector, and from each vector to the next.
  Lanes lastPhase() const { return lastPhase_; }
  Complex step() const { return step_; }
  // What brings forEach()'s values to unit power.
  float scale() const { return scale_; }
  // The power of the receiver's offset, over the pulse's.
  float offsetShare() const { return offsetShare_; }

  // Pulses lie a page or more apart, where the processor does not look ahead by itself.
  SW_INLINE void prefetch(const Stream& stream) const {
    for (int n = 0; n < std::min(length_ + 16, 128); n += 16) {
      __builtin_prefetch(near_ + n);
      __builtin_prefetch(stream.echo + slot_ + n);
    }
  }

  // The rest of a long pulse is asked for while the one before is matched.
  SW_INLINE auto prefetcher(const Stream& stream) const {
    return [raw = near_, echo = stream.echo + slot_](int n) SW_LAMBDA {
      __builtin_prefetch(raw + n);
      __builtin_prefetch(echo + n);
    };
  }

  // visit(n, replica without its phase) for each vector; past the end the replica is zero.
  template <bool Offset, class Visit>
  SW_INLINE void forEach(Visit visit) const {
    auto at = [&](int n) SW_LAMBDA {
      const Lanes value = plusProduct(unpackRaised(load<Ints>(near_ + n), -2 * kTxBit),
                                      unpackRaised(load<Ints>(far_ + n), -2 * kTxBit), farWeight_);
      return Offset ? value - Lanes{splat(offset_.re), splat(offset_.im)} : value;
    };
    int n = 0;
    for (; n + kLanes <= length_; n += kLanes) visit(n, at(n));
    if (n < length_) visit(n, at(n) * keepWhere(laneNumbers() < static_cast<float>(length_ - n), splat(1)));
  }

  // correlate() for a rough probe.
  SW_INLINE void correlateRoughly(const Stream& stream, const Replica& later, Matched& out) const {
    const auto askAhead = later.prefetcher(stream);
    const EchoSample* echo = stream.echo + slot_;
    const int32_t* raw = near_;
    // Two sums, of the even and the odd vectors, so that neither waits for its own last product.
    const Complex twice{step_.re * step_.re - step_.im * step_.im, 2 * step_.re * step_.im};
    Lanes earlier{}, sum{};
    Ints missing{};
    auto add = [&](Ints words, Ints sent) SW_LAMBDA {
      const Lanes next = plusProduct(wordsTimesConjugate(words, sent), earlier, twice);
      earlier = sum;
      sum = next;
    };
    int n = 0;
    for (; paired_ && n + 2 * kLanes < length_; n += 2 * kLanes) {
      askAhead(n);
      if (2 * kLanes > 16) askAhead(n + kLanes);
      const Ints one = loadEcho(echo + n), other = loadEcho(echo + n + kLanes);
      missing -= (one == 0) + (other == 0);
      sum = plusProduct(
          wordsTimesConjugate(one, load<Ints>(raw + n)) + wordsTimesConjugate(other, load<Ints>(raw + n + kLanes)), sum,
          twice);
    }
    sum = sum * halfStep_;
    for (; n + kLanes < length_; n += kLanes) {
      askAhead(n);
      missing -= loadEcho(echo + n) == 0;
      add(loadEcho(echo + n), load<Ints>(raw + n));
    }
    const Ints inside = laneNumbers() < static_cast<float>(length_ - n);
    missing -= (loadEcho(echo + n) == 0) & inside;
    add(loadEcho(echo + n), load<Ints>(raw + n) & inside);
    sum = timesConjugate(plusProduct(sum, earlier, step_), lastPhase_);
    out.re = sumOfLanes(sum.re) * (roughScale_ * (kRaised / kNoiseCounts));
    out.im = sumOfLanes(sum.im) * (roughScale_ * (kRaised / kNoiseCounts));
    out.fullVariance = length_ - 3;
    out.variance = out.fullVariance * (1 - sumOfLanes(toFloats(missing)) / static_cast<float>(length_));
  }

 private:
  const int32_t *near_, *far_;
  int64_t slot_;
  int length_;
  float scale_, roughScale_, offsetShare_;
  bool paired_;
  Complex farWeight_, step_, halfStep_, offset_;
  Lanes lastPhase_;
};

template <bool Plain, bool Offset>
__attribute__((noinline)) void correlate(const Stream& stream, const Replica& replica, const Replica& later,
                                         float leastGain, Matched& out) {
  const auto askAhead = later.prefetcher(stream);
  const EchoSample* echo = stream.echo + replica.slot();
  Lanes sum{};
  Floats heard{}, sent{};
  replica.forEach<Offset>([&](int n, Lanes expected) SW_LAMBDA {
    askAhead(n);
    Ints words = loadEcho(echo + n);
    const Floats gain = Plain ? gainsAt(stream, replica.slot() + n) : splat(1);
    if (Plain) words &= gain >= leastGain;
    const Lanes value = Plain ? unpackRaised(words) * (1.0f / larger(gain, splat(1e-9f))) : unpackRaised(words);
    // By Horner's rule, which leaves the sum in the last vector's phase.
    sum = plusProduct(timesConjugate(value, expected), sum, replica.step());
    heard += keepWhere(words != 0, power(expected));
    sent += power(expected);
  });
  sum = timesConjugate(sum, replica.lastPhase());
  const float scale = replica.scale();
  out.re = sumOfLanes(sum.re) * (scale / (kNoiseCounts * kRaised));
  out.im = sumOfLanes(sum.im) * (scale / (kNoiseCounts * kRaised));
  out.variance = sumOfLanes(heard) * scale * scale;
  out.fullVariance = sumOfLanes(sent) * scale * scale;
}

// With the adaptive gain undone, one burst would drown all the other pulses. So samples are left out where it had to
// turn down much more than along most of the track.
float leastGainAlong(const Stream& stream, const Transmission& sent, const Track& track, const Span& span) {
  std::vector<float> gains;
  forEachPulse(stream, sent, span, [&](const Pulse& pulse, int) {
    const double delay =
        track.rangeAt((pulse.centre() - track.sample) / stream.sampleRateHz) / stream.metresPerSample();
    float least = 1;
    for (double part : {0.1, 0.5, 0.9}) {
      least = std::min(
          least,
          stream.gains[stream.slot(static_cast<int64_t>(pulse.start + delay + part * pulse.length)) / kGainBlock * 2]);
    }
    gains.push_back(least);
  });
  return gains.empty() ? 0 : 0.3f * quantile(gains, 0.15);
}

}  // namespace

void match(const Stream& stream, const Transmission& sent, const Track& track, const Span& span, const Probe& probe,
           std::vector<Matched>& out) {
  out.clear();
  const bool rough = probe.rough && sent.baudSamples > kRoughBaudSamples;
  auto leastGain = [&, known = -1.0f]() mutable {
    return known < 0 ? known = leastGainAlong(stream, sent, track, span) : known;
  };
  // The echo's amplitude halves in power at half the width.
  const double decay = span.widthS > 0 ? -2 * M_LN2 / std::pow(span.widthS * stream.sampleRateHz, 2) : 0;
  const Path path(stream, sent, track, span, probe);
  // Replicas are set up a batch at a time, so that their long chains of arithmetic overlap, and their samples arrive.
  constexpr size_t kBatch = 8;
  std::vector<Replica> batch;
  batch.reserve(kBatch);
  auto flush = [&](size_t count) {
    Matched* next = out.data() + out.size() - batch.size();
    for (size_t n = 0; n < count; ++n) {
      const Replica &replica = batch[n], &later = batch[std::min(n + 1, batch.size() - 1)];
      if (probe.plain && isAttenuated(stream, replica.slot(), replica.length())) {
        correlate<true, true>(stream, replica, later, leastGain(), *next++);
      } else if (rough && replica.offsetShare() < kRoughOffsetShare) {
        replica.correlateRoughly(stream, later, *next++);
      } else if (replica.offsetShare() > 0) {
        correlate<false, true>(stream, replica, later, 0, *next++);
      } else {
        correlate<false, false>(stream, replica, later, 0, *next++);
      }
    }
    batch.erase(batch.begin(), batch.begin() + count);
  };
  int skipped = 0;
  forEachPulse(stream, sent, span, [&](const Pulse& pulse, int train) SW_LAMBDA {
    if (++skipped < probe.every) return;
    skipped = 0;
    const double apart = pulse.centre() - span.centreSample;
    const double weight = decay < 0 ? std::exp(static_cast<float>(decay * apart * apart)) : 1;
    Matched& matched = out.emplace_back();
    matched.seconds = (pulse.centre() - track.sample) * path.secondsPerSample;
    matched.train = train;
    matched.weight = weight;
    batch.emplace_back(stream, path, pulse, sent.carriersHz[train]).prefetch(stream);
    if (batch.size() == kBatch) flush(kBatch - 1);
  });
  flush(batch.size());
}

Sums sumUp(const std::vector<Matched>& series, int trains) {
  std::complex<double> values[kMaxTrains];
  double variances[kMaxTrains] = {};
  double variance = 0, full = 0, squares = 0, energy = 0;
  for (const Matched& pulse : series) {
    const double weight2 = pulse.weight * pulse.weight, own = weight2 * pulse.variance;
    values[static_cast<int>(pulse.train)] += pulse.weight * pulse.value();
    variances[static_cast<int>(pulse.train)] += own;
    variance += own;
    squares += own * own;
    full += weight2 * pulse.fullVariance;
    energy += weight2 * (pulse.re * pulse.re + pulse.im * pulse.im);
  }
  if (variance <= 0) return {};
  double magnitudes = 0, powers = 0, roots = 0;
  for (int train = 0; train < trains; ++train) {
    const double power = values[train].real() * values[train].real() + values[train].imag() * values[train].imag();
    magnitudes += std::sqrt(power);
    powers += power;
    roots += std::sqrt(variances[train]);
  }
  return {magnitudes * magnitudes / variance, powers / variance,        energy / variance,
          variance * variance / squares,      roots * roots / variance, variance / full};
}

}  // namespace shardwatch
