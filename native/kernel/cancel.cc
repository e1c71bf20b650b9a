#include "cancel.h"

#include <array>

#include "gains.h"
#include "wave.h"

namespace shardwatch {
namespace {

// The replica, and what may be wrong with it. From kSpread on: the replica times rising powers of the time.
enum Term { kReplica, kSharpEdges, kEdgeDelay, kDelay, kSpread, kSmoothing = kSpread + 4, kTerms };
// Each term also takes a share of every other echo in the samples, so it is used only while its gain, as a mean over
// about so many pulses, is so many times what those echoes and the noise would give it.
constexpr float kRecentPulses = 8, kLeastGain = 2;
// A term that is not in use is tried again in one of so many pulses.
constexpr int kTrialEvery = 5;
// A fainter pulse has no fault that stands out of the noise.
constexpr float kLeastFaultyEnr = 6;
// A neighbour is taken to fill no more than one in so many of a pulse's dimensions, even if there is no code.
constexpr double kFewestDimensions = 12;

void addAt(Wave& wave, int n, Amplitude value) {
  if (n < 0 || n >= wave.length) return;
  wave.re[n] += value.real();
  wave.im[n] += value.imag();
}

float energyOf(const Wave& wave) { return wave.match(wave, 0).real(); }

// What a boxcar makes of a unit step that comes `place` into its sample, on a carrier of so many radians a sample.
Amplitude sampledStep(float place, float radians) {
  const float within = std::clamp(place, 0.0f, 1.0f);
  return {1 - within, radians * within * (1 - within) / 2};
}

// Sets the gains of the blocks around a subtraction as the conditioner would for the samples that they now hold. Those
// are taken from `rest`, with `restGains` undone, since the ring has rounded them to the steps of the stronger echo.
void resetGain(const Stream& stream, int64_t slot, const Wave& rest, const float* restGains, Wave& plain) {
  const int64_t first = std::max<int64_t>(0, slot / kGainBlock - 4),
                end = std::min((slot + rest.length) / kGainBlock + 5, stream.capacity / kGainBlock);
  const int blocks = static_cast<int>(end - first);
  if (blocks < 5) return;
  EchoSample* const echo = stream.echo + first * kGainBlock;
  auto undone = [](Lanes value, Floats gain) SW_LAMBDA { return value * (1.0f / larger(gain, splat(1e-9f))); };
  const int restAt = static_cast<int>(slot - first * kGainBlock);
  if (plain.length != blocks * kGainBlock) plain.clear(blocks * kGainBlock);
  for (int n = 0; n < plain.length; n += kLanes) {
    if (n < restAt || n + kLanes > restAt + rest.length)
      plain.put(n, undone(unpackIq(loadEcho(echo + n)), gainsAt(stream, first * kGainBlock + n)));
  }
  for (int n = 0; n < rest.length && restAt + n < plain.length; n += kLanes) {
    const Floats gain = load<Floats>(restGains + n);
    const Floats beyond = keepWhere(laneNumbers() >= static_cast<float>(rest.length - n), splat(1));
    const Lanes own = undone(rest.at(n) * keepWhere(gain > 0, splat(1)), gain);
    plain.put(restAt + n, n + kLanes <= rest.length ? own : own + plain.at(restAt + n) * beyond);
  }
  std::vector<float> energies(blocks), counts(blocks), gains(blocks);
  for (int block = 0; block < blocks; ++block) {
    Floats energy{}, count{};
    for (int n = block * kGainBlock; n < (block + 1) * kGainBlock; n += kLanes) {
      energy += power(plain.at(n));
      count += keepWhere(loadEcho(echo + n) != 0, splat(1));
    }
    energies[block] = sumOfLanes(energy) / (kNoiseCounts * kNoiseCounts);
    counts[block] = sumOfLanes(count);
  }
  for (int block = 1; block + 1 < blocks; ++block) {
    gains[block] = gainFor(energies[block - 1] + energies[block] + energies[block + 1],
                           counts[block - 1] + counts[block] + counts[block + 1]);
  }
  for (int block = 2; block + 2 < blocks; ++block) {
    const float atStart = std::min(gains[block - 1], gains[block]), atEnd = std::min(gains[block], gains[block + 1]);
    for (int n = 0; n < kGainBlock; n += kLanes) {
      const int at = block * kGainBlock + n;
      const Floats gain = atStart + (laneNumbers() + static_cast<float>(n)) * ((atEnd - atStart) / kGainBlock);
      storeEcho(echo + at, packEcho(plain.at(at) * gain, loadEcho(echo + at) != 0));
    }
    stream.gains[2 * (first + block)] = atStart;
    stream.gains[2 * (first + block) + 1] = atEnd;
  }
}

// Works on one pulse at a time, with the carrier taken off the transmission and off the echo.
class Canceller {
 public:
  Canceller(const Stream& stream, const Transmission& sent, const Track& track, bool thorough)
      : stream_(stream), sent_(sent), track_(track), thorough_(thorough) {}

  void subtract(const Pulse& pulse, double carrierHz) {
    const double seconds = (pulse.centre() - track_.sample) / stream_.sampleRateHz;
    const double delay = track_.rangeAt(seconds) / stream_.metresPerSample(), whole = std::floor(delay);
    const double dopplerHz = -2 * rfHzOf(stream_, track_, carrierHz) * track_.velocityAt(seconds) / kLightSpeedMS;
    if (!(std::abs(delay) < 1e12)) return;
    late_ = static_cast<float>(delay - whole);
    sentTurns_ = carrierHz / stream_.sampleRateHz;
    echoTurns_ = (carrierHz + dopplerHz) / stream_.sampleRateHz;
    // One more sample at each end takes in the pulse's partly filled edges.
    length_ = static_cast<int>(pulse.length) + 3;
    const int64_t slot = stream_.slot(static_cast<int64_t>(pulse.start - 1 + whole));
    code_.readSent(stream_, {pulse.start - 1, pulse.length + 2, 0, 0, pulse.offsetI, pulse.offsetQ, pulse.sentOrigin},
                   pulse.scale);
    code_.shiftFrequency(-sentTurns_, 0);
    const float noise = readEcho(slot);
    if (!(noise > 0)) return;

    fill(kReplica, [&](int n) { return code_.at(n + 1) * splat(1 - late_) + code_.at(n) * splat(late_); });
    const float energy = energyOf(terms_[kReplica]);
    if (!(energy > 1e-20f)) return;
    const Amplitude amplitude = rest_.match(terms_[kReplica], 0) / energy;
    rest_.add(terms_[kReplica], 0, -amplitude);
    if (thorough_ && remember(kReplica, std::norm(amplitude) * energy / noise) > kLeastFaultyEnr) subtractFaults(noise);

    rest_.shiftFrequency(echoTurns_, 0);
    for (int n = 0; n < length_; n += kLanes) {
      const Ints words = loadEcho(stream_.echo + slot + n), heard = load<Floats>(&gains_[n]) > 0;
      storeEcho(stream_.echo + slot + n, packEcho(rest_.at(n), heard) | (words & ~heard));
    }
    if (thorough_ && isAttenuated(stream_, slot, length_)) resetGain(stream_, slot, rest_, gains_.data(), plain_);
  }

 private:
  // Gives the noise power as the adaptive gain left it. The fit keeps those weights, or a burst at one end of the pulse
  // would be subtracted from the other.
  float readEcho(int64_t slot) {
    if (rest_.length != length_) rest_.clear(length_);
    gains_.resize(length_ + kLanes);
    Floats count{}, squares{};
    for (int n = 0; n < length_; n += kLanes) {
      const Ints words = loadEcho(stream_.echo + slot + n) & (laneNumbers() < static_cast<float>(length_ - n));
      const Floats gain = keepWhere(words != 0, gainsAt(stream_, slot + n));
      rest_.put(n, unpackIq(words));
      store(&gains_[n], gain);
      count += keepWhere(words != 0, splat(1));
      squares += gain * gain;
    }
    rest_.shiftFrequency(-echoTurns_, 0);
    heard_ = sumOfLanes(count);
    return heard_ > 0 ? kNoiseCounts * kNoiseCounts * sumOfLanes(squares) / heard_ : 0;
  }

  // A term is weighted as the echo is.
  template <class Shape>
  void fill(int term, Shape shapeAt) {
    if (terms_[term].length != length_) terms_[term].clear(length_);
    terms_[term].update([=, gains = gains_.data()](int n, Lanes)
                            SW_LAMBDA { return shapeAt(n) * load<Floats>(gains + n); });
  }

  void fillFault(int term) {
    if (term == kDelay) {
      fill(term, [&](int n) { return code_.at(n + 1) - code_.at(n); });
    } else if (term == kSmoothing) {
      fill(term, [&](int n) { return code_.at(n + 2) + code_.at(n) - code_.at(n + 1) * splat(2); });
    } else if (term >= kSpread) {
      terms_[term] = terms_[kReplica];
      terms_[term].update([term, perSample = 2.0f / static_cast<float>(length_)](int n, Lanes value) SW_LAMBDA {
        const Floats time = (laneNumbers() + static_cast<float>(n)) * perSample - 1;
        Floats factor = time;
        for (int power = kSpread; power < term; ++power) factor *= time;
        return value * factor;
      });
    } else {
      terms_[term].update([gains = gains_.data()](int n, Lanes value)
                              SW_LAMBDA { return value * load<Floats>(gains + n); });
    }
  }

  float remember(int term, float gain) { return recent_[term] += (gain - recent_[term]) / kRecentPulses; }

  void subtractFaults(float noise) {
    const bool trial = faultyPulses_++ % kTrialEvery == 0;
    std::array<int, kTerms> used{kReplica};
    int count = 1;
    for (int term = 1; term < std::min<int>(kTerms, static_cast<int>(heard_) / 3); ++term)
      if (trial || recent_[term] >= kLeastGain) used[count++] = term;
    if (count == 1) return;
    if (used[1] <= kEdgeDelay) fillEdges();
    for (int n = 1; n < count; ++n) fillFault(used[n]);

    // Cholesky's factor of the terms' matches gives each term's amplitude at right angles to the earlier ones.
    std::complex<double> factor[kTerms][kTerms], amplitudes[kTerms];
    double inverse[kTerms], left = energyOf(rest_);
    for (int row = 0; row < count; ++row) {
      const Wave& own = terms_[used[row]];
      const double whole = energyOf(own);
      double apart = whole;
      if (row > 0) amplitudes[row] = rest_.match(own, 0);
      for (int column = 0; column < row; ++column) {
        std::complex<double> match = terms_[used[column]].match(own, 0);
        for (int k = 0; k < column; ++k) match -= factor[row][k] * std::conj(factor[column][k]);
        factor[row][column] = match * inverse[column];
        apart -= std::norm(factor[row][column]);
        amplitudes[row] -= factor[row][column] * amplitudes[column];
      }
      inverse[row] = apart > 1e-4 * whole + 1e-20 ? 1 / std::sqrt(apart) : 0;
      amplitudes[row] *= inverse[row];
      left -= std::norm(amplitudes[row]);
    }

    // Other echoes are as narrow in band as the code, so they match a term better than white noise of their power.
    const double excess = std::max(0.0, left / (heard_ - static_cast<float>(count)) - noise);
    const double chance =
        noise + excess * std::clamp(heard_ / kFewestDimensions, 1.0, std::max(1.0, sent_.baudSamples));
    for (int row = count - 1; row >= 0; --row) {
      if (row > 0 && remember(used[row], static_cast<float>(std::norm(amplitudes[row]) / chance)) < kLeastGain)
        amplitudes[row] = 0;
      for (int later = row + 1; later < count; ++later)
        amplitudes[row] -= std::conj(factor[later][row]) * amplitudes[later];
      amplitudes[row] *= inverse[row];
      if (amplitudes[row] != 0.0) rest_.add(terms_[used[row]], 0, -Amplitude(amplitudes[row]));
    }
  }

  // Finds where a binary code flips, and what moving each flip by a part of a sample adds to interpolating it.
  void fillEdges() {
    constexpr int kPiece = 32;
    const int count = code_.length;
    signs_.resize(count);
    axes_.resize(count / kPiece + 1);
    Amplitude axis = 1;
    float squares = 1e-20f, fourths = 0;
    for (int first = 0; first < count; first += kPiece) {
      Amplitude square;
      for (int n = std::max(0, first - kPiece / 2); n < std::min(count, first + kPiece); ++n)
        square += Amplitude(code_.re[n] * code_.re[n] - code_.im[n] * code_.im[n], 2 * code_.re[n] * code_.im[n]);
      const Amplitude next = std::polar(1.0f, std::arg(square) / 2);
      axes_[first / kPiece] = axis = (next * std::conj(axis)).real() < 0 ? -next : next;
      for (int n = first; n < std::min(count, first + kPiece); ++n) {
        const float sign = signs_[n] = code_.re[n] * axis.real() + code_.im[n] * axis.imag();
        squares += sign * sign;
        fourths += sign * sign * sign * sign;
      }
    }
    const float level = std::sqrt(fourths / squares);
    const auto sentRadians = static_cast<float>(2 * M_PI * sentTurns_),
               echoRadians = static_cast<float>(2 * M_PI * echoTurns_);
    terms_[kSharpEdges].clear(length_);
    terms_[kEdgeDelay].clear(length_);
    for (int n = 2; n + 3 < count; ++n) {
      if ((signs_[n] > 0) == (signs_[n + 1] > 0) || !(level > 0)) continue;
      const float before = signs_[n] > 0 ? level : -level;
      const float edge =
          static_cast<float>(n + 1) + std::clamp((signs_[n] + signs_[n + 1]) / (2 * before), -0.5f, 0.5f);
      const Amplitude jump = -2 * before * axes_[n / kPiece];
      for (int sample = static_cast<int>(edge); sample <= static_cast<int>(edge) + 1; ++sample) {
        const float place = edge - static_cast<float>(sample);
        const Amplitude interpolated =
            (1 - late_) * sampledStep(place, sentRadians) + late_ * sampledStep(place + 1, sentRadians);
        addAt(terms_[kSharpEdges], sample - 1, jump * (sampledStep(place + late_, echoRadians) - interpolated));
      }
      addAt(terms_[kEdgeDelay], static_cast<int>(edge + late_) - 1, jump);
    }
  }

  const Stream& stream_;
  const Transmission& sent_;
  const Track track_;
  const bool thorough_;
  // The transmission, from two samples before the pulse; and its echo, less what has been fitted.
  Wave code_, rest_, plain_;
  std::array<Wave, kTerms> terms_;
  std::array<float, kTerms> recent_{};
  std::vector<float> gains_, signs_;
  std::vector<Amplitude> axes_;
  double sentTurns_ = 0, echoTurns_ = 0;
  float late_ = 0, heard_ = 0;
  int length_ = 0, faultyPulses_ = 0;
};

}  // namespace

void cancel(const Stream& stream, const Transmission& sent, const Track& track, const Span& span, bool thorough) {
  Canceller canceller(stream, sent, track, thorough);
  forEachPulse(stream, sent, span,
               [&](const Pulse& pulse, int train) { canceller.subtract(pulse, sent.carriersHz[train]); });
}

}  // namespace shardwatch
