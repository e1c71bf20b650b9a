#include "layers.h"

#include <algorithm>

#include "layer-extent.h"

namespace shardwatch {
namespace {

// The E region, seen 20° over the horizon.
constexpr double kMaxRangeM = 300e3;
// Nothing stays in orbit nearer than the first, and no search reaches beyond the second.
constexpr double kLowestOrbitM = 140e3, kFarthestOrbitM = 10'000e3;
constexpr int kMinPulses = 5, kMaxRounds = 6;
constexpr float kRaisedPower = 1.15f;
// Under this share of the power above the noise, removal gains little, and the fit may be to another echo.
constexpr float kMinExplained = 0.3f;
constexpr float kPointExplains = 0.85f;

int sentAt(const Pulse& pulse, const MeasuredSegment& segment) {
  return static_cast<int>(static_cast<int64_t>(pulse.start) - 1 - segment.firstSample);
}

// The delays whose echo would begin and end in raised power. It reads only the blocks' sums, and is all that a
// segment without clutter costs.
std::vector<int> raisedDelays(const std::vector<Pulse>& pulses, const MeasuredSegment& segment, int length, int reach,
                              int step) {
  const int bins = (reach + length) / kGainBlock + 2, blocks = static_cast<int>(segment.blockCount.size());
  std::vector<float> energy(bins + 1), count(bins + 1);
  for (size_t p = 0; p < pulses.size(); p += pulses.size() / 24 + 1) {
    const int first = static_cast<int>(std::lround(static_cast<double>(sentAt(pulses[p], segment)) / kGainBlock));
    for (int bin = std::max(0, -first); bin < std::min(bins, blocks - first); ++bin) {
      energy[bin + 1] += segment.blockEnergy[first + bin];
      count[bin + 1] += segment.blockCount[first + bin];
    }
  }
  for (int bin = 0; bin < bins; ++bin) energy[bin + 1] += energy[bin], count[bin + 1] += count[bin];
  auto excess = [&](int from, int to) {
    const int a = from / kGainBlock, b = to / kGainBlock + 1;
    return energy[b] - energy[a] - kRaisedPower * segment.noisePower * (count[b] - count[a]);
  };
  std::vector<int> delays;
  for (int delay = 0; delay < reach; delay += step) {
    const int end = delay + length - 1;
    if (excess(delay, end) > 0 && excess(delay, delay + length / 3) >= 0 && excess(end - length / 3, end) >= 0)
      delays.push_back(delay);
  }
  return delays;
}

Period periodOf(const Stream& stream, const Pulse& pulse, double scale, const MeasuredSegment& segment, int firstDelay,
                int samples) {
  Period period{sentAt(pulse, segment), sentAt(pulse, segment) + firstDelay, {}, {}, {}, {}};
  period.sent.readSent(stream, pulse, scale);
  period.heard.clear(samples);
  period.valid.assign(samples + kLanes, 0);
  period.validBefore.assign(samples + 1, 0);
  const float toNoise = 1 / std::sqrt(segment.noisePower);
  for (int n = std::max(0, -period.heardAt); n < std::min(samples, segment.samples.size() - period.heardAt); ++n) {
    period.heard.re[n] = toNoise * segment.samples.re[period.heardAt + n];
    period.heard.im[n] = toNoise * segment.samples.im[period.heardAt + n];
    period.valid[n] = segment.samples.valid[period.heardAt + n];
  }
  for (int n = 0; n < samples; ++n) period.validBefore[n + 1] = period.validBefore[n] + period.valid[n];
  return period;
}

// A quarter of a baud, by how fast the pulses' autocorrelation falls.
int gateStep(const Stream& stream, const std::vector<Pulse>& pulses, int length) {
  const int lag = length / 64 + 1;
  float whole = 0, lagged = 0;
  Wave sent, padded;
  for (int p = 0; p < 2; ++p) {
    sent.readSent(stream, pulses[p], pulses[p].scale);
    padded.clear(sent.length + lag);
    padded.add(sent, 0, 1);
    whole += padded.match(sent, 0).real();
    lagged += std::abs(padded.match(sent, lag));
  }
  const float fall = std::max(1 - lagged / whole, static_cast<float>(8 * lag) / static_cast<float>(length));
  return std::max(1, static_cast<int>(static_cast<float>(lag) / fall / 4));
}

// Whether some gate keeps its phase from pulse to pulse at the segment's start, middle and end, as neither the
// ionosphere nor a passing head echo does. Gives its Doppler shift.
template <class PeriodAt>
bool findSteadyGate(int pulses, PeriodAt periodAt, const std::vector<int>& gates, double& turnsPerSample) {
  struct Sums {
    Amplitude last, advance;
    float power = 0, parts[3] = {};
  };
  std::vector<Sums> sums(gates.size());
  const int run = std::min(5, (pulses + 2) / 3 + 1);
  double spacings = 0;
  for (int part = 0; part < 3; ++part) {
    for (int n = 0, earlier = 0; n < run; ++n) {
      const Period period = periodAt(part * (pulses - run) / 2 + n);
      if (n > 0) spacings += period.sentAt - earlier;
      earlier = period.sentAt;
      for (size_t gate = 0; gate < gates.size(); gate += 2) {
        Sums& own = sums[gate];
        const Amplitude match = period.matchAt(gates[gate]);
        own.parts[part] += std::norm(match) / static_cast<float>(run);
        if (n > 0) own.advance += match * std::conj(own.last);
        if (n > 0) own.power += (std::norm(match) + std::norm(own.last)) / 2;
        own.last = match;
      }
    }
  }
  // Echoes with no steady phase reach this in one gate of a thousand.
  const float coherence =
      std::sqrt(1 - std::pow(1e-3f, 1 / static_cast<float>(std::min(pulses - 1, 3 * (run - 1)) - 1)));
  const Sums* best = nullptr;
  for (const Sums& own : sums) {
    const auto [least, most] = std::minmax_element(own.parts, own.parts + 3);
    const bool steady = *least > std::max(3.0f, 0.03f * *most) && std::abs(own.advance) > coherence * own.power;
    if (steady && (!best || own.power > best->power)) best = &own;
  }
  if (best) turnsPerSample = std::arg(best->advance) / (2 * M_PI) / (spacings / (3 * (run - 1)));
  return best;
}

// Whether an echo of an earlier pulse, from an object in orbit, could pass for a near one.
bool codesRepeat(const Stream& stream, const std::vector<Period>& periods) {
  const double reach = kFarthestOrbitM / stream.metresPerSample();
  Wave padded;
  for (size_t p = periods.size() - 2; p < periods.size(); ++p) {
    const Wave& own = periods[p].sent;
    for (size_t earlier = p; earlier-- > 0 && periods[p].sentAt - periods[earlier].sentAt < reach;) {
      const Wave& other = periods[earlier].sent;
      padded.clear(std::max(own.length, other.length) + 2);
      padded.add(own, 1, 1);
      const float whole = own.match(own, 0).real() * other.match(other, 0).real();
      for (int delay = 0; delay < 3; ++delay) {
        if (std::norm(padded.match(other, delay)) > 0.6f * whole) return true;
      }
    }
  }
  return false;
}

struct Power {
  float energy = 0, samples = 0;
};

Power powerOf(const std::vector<Period>& periods, const Extent& extent) {
  Power sum;
  for (const Period& period : periods) {
    const std::vector<bool> reached = extent.reached(period);
    for (int n = 0; n < period.heard.length; ++n) {
      if (!reached[n]) continue;
      sum.energy += period.heard.re[n] * period.heard.re[n] + period.heard.im[n] * period.heard.im[n];
      ++sum.samples;
    }
  }
  return sum;
}

// Within a segment an object in orbit can be as steady as a layer, but it is a point.
bool isPoint(const std::vector<Period>& before, const std::vector<Period>& after, const Extent& extent, int lastDelay,
             int step) {
  const int count = std::min<int>(6, before.size()), first = (static_cast<int>(before.size()) - count) / 2;
  const std::vector<Period> whole(before.begin() + first, before.begin() + first + count),
      rest(after.begin() + first, after.begin() + first + count);
  const Power left = powerOf(rest, extent);
  const float explained = powerOf(whole, extent).energy - left.energy - extent.share() * left.samples;
  return energyOfBestPoint(whole, 0, lastDelay, step) > kPointExplains * explained;
}

}  // namespace

std::optional<Layer> removeLayer(const Stream& stream, const std::vector<Pulse>& pulses, MeasuredSegment segment) {
  const int count = static_cast<int>(pulses.size());
  if (count < kMinPulses) return {};
  std::vector<float> spacings, scales, lengths;
  for (int p = 0; p < count; ++p) {
    if (p > 0) spacings.push_back(pulses[p].start - pulses[p - 1].start);
    scales.push_back(pulses[p].scale);
    lengths.push_back(pulses[p].length + 2);
  }
  const int longest = static_cast<int>(*std::max_element(lengths.begin(), lengths.end()));
  const int length = static_cast<int>(quantile(lengths, 0.5)), step = gateStep(stream, pulses, length);
  // Short of the next pulse, so that no sample is in two periods.
  const int reach = static_cast<int>(std::min<double>(kMaxRangeM / stream.metresPerSample(), quantile(spacings, 0.1)));
  std::vector<int> gates = raisedDelays(pulses, segment, length, reach, step);
  if (gates.empty()) return {};
  const int firstDelay = gates.front();
  for (int& gate : gates) gate -= firstDelay;
  // One scale for all, since the echo follows the transmitter's power.
  const double scale = quantile(scales, 0.5);
  // A point just beyond the reach fills the last gates as a layer would, so it is sought a baud and a half further.
  const int lastPoint = gates.back() + 6 * step;
  auto periodAt = [&](int p) {
    return periodOf(stream, pulses[p], scale, segment, firstDelay, lastPoint + longest + 3);
  };
  double turnsPerSample = 0;
  if (!findSteadyGate(count, periodAt, gates, turnsPerSample)) return {};

  std::vector<Period> before;
  for (int p = 0; p < count; ++p) {
    Period period = periodAt(p);
    period.sent.shiftFrequency(turnsPerSample, turnsPerSample * period.sentAt);
    if (period.validBefore.back() >= Period::kMinHeardSamples) before.push_back(std::move(period));
  }
  if (before.size() < kMinPulses) return {};
  std::vector<Period> after = before;
  Extent extent(after, gates, step);
  for (int round = 0; round < kMaxRounds && extent.grow(); ++round)
    projectOut(after, extent.delays(), extent.basis(), extent.orders());
  const std::vector<int> delays = extent.delays();
  if (delays.empty()) return {};

  // The projection takes its share of every other echo too. Dividing by the rest gives those their strength back.
  const float kept = 1 - extent.share();
  const Power was = powerOf(before, extent);
  const float powerBefore = was.energy / was.samples, powerAfter = powerOf(after, extent).energy / was.samples / kept;
  if (!(powerBefore - powerAfter / kept > kMinExplained * (powerBefore - 1))) return {};
  const bool mayOrbit =
      (firstDelay + delays.back()) * stream.metresPerSample() > kLowestOrbitM || codesRepeat(stream, before);
  if (mayOrbit && isPoint(before, after, extent, lastPoint, step)) return {};

  const float toCounts = std::sqrt(segment.noisePower) / kept;
  for (const Period& period : after) {
    const std::vector<bool> reached = extent.reached(period);
    for (int n = 0; n < period.heard.length; ++n) {
      if (!reached[n]) continue;
      segment.samples.re[period.heardAt + n] = toCounts * period.heard.re[n];
      segment.samples.im[period.heardAt + n] = toCounts * period.heard.im[n];
    }
  }
  return Layer{static_cast<double>(firstDelay + delays.front()), static_cast<double>(firstDelay + delays.back()),
               powerBefore};
}

}  // namespace shardwatch
