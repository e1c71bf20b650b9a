#include "fine-search.h"

#include <algorithm>
#include <cmath>

#include "simd.h"

namespace shardwatch {
namespace {

// Beyond this many half-power widths from the centre lies 5 % of a crossing's energy.
constexpr double kBeamReach = 0.85;

// With bauds this long a rough match loses a twentieth of a decibel, so it serves for every step.
constexpr double kAlwaysRoughBaudSamples = 40;

// Three for the noise, and the rest for the steps of a coarse search's grid.
constexpr double kReachErrors = 5;

// The top of the parabola through three amplitudes, no further out than the outer ones.
struct Vertex {
  double offset, power;
};

Vertex vertexOf(double before, double here, double after) {
  const double low = std::sqrt(std::max(0.0, before)), middle = std::sqrt(std::max(0.0, here)),
               high = std::sqrt(std::max(0.0, after));
  const double slope = (high - low) / 2, bend = 2 * middle - low - high;
  const double offset = bend > std::abs(slope) ? slope / bend : std::copysign(1.0, slope);
  const double top = middle + offset * (slope - bend * offset / 2);
  return {offset, top * top};
}

double excessOf(const Sums& sums, double noise) { return (sums.perPulse - noise) * sums.pulses; }

}  // namespace

double FineSearch::metresPerTurn(const Track& track) const {
  return kLightSpeedMS / 2 / rfHzOf(stream_, track, sent_.meanCarrierHz());
}

double FineSearch::ambiguityMS(const Track& track) const {
  return std::abs(metresPerTurn(track)) * stream_.sampleRateHz / sent_.slotSamples;
}

void FineSearch::setRough(bool rough) { rough_ = rough || sent_.baudSamples >= kAlwaysRoughBaudSamples; }

Sums FineSearch::measure(const Track& track, const Span& span, Probe probe) {
  probe.rough |= rough_;
  match(stream_, sent_, track, span, probe, series_);
  return latest();
}

void FineSearch::settle(Peak& peak, Box box, bool rough) {
  match(stream_, sent_, peak.track, peak.span, {0, 0, false, rough || rough_}, series_);
  const Track start = peak.track;
  peak.power = searchMotion(stream_, sent_, series_, box, 1, peak.track);
  shift_ = {peak.track.velocityMS - start.velocityMS, peak.track.accelerationMS2 - start.accelerationMS2};
}

void FineSearch::align(Peak& peak, bool rough) {
  const Track start = peak.track;
  const double stepM = std::max(0.4, sent_.baudSamples / 5) * stream_.metresPerSample();
  // Another alias also walks through range at another rate, which tells more where the bauds are short.
  const double walkMS = 0.8 * sent_.baudSamples * stream_.metresPerSample() / peak.span.halfS;
  const double stepHz =
      std::min(0.3 * stream_.sampleRateHz / sent_.pulseSamples, walkMS / std::abs(metresPerTurn(start)));
  auto further = [&](double byM) {
    Track moved = start;
    moved.rangeM += byM;
    return measure(moved, peak.span, {0, 0, false, rough}).coherent;
  };
  auto faster = [&](double byHz) {
    return measure(start, peak.span, {byHz, -byHz * metresPerTurn(start), false, rough}).coherent;
  };
  const Vertex inRange = vertexOf(further(-stepM), peak.power, further(stepM));
  const Vertex inDoppler = vertexOf(faster(-stepHz), peak.power, faster(stepHz));
  const double aliasMS = ambiguityMS(start);
  peak.track.rangeM += inRange.offset * stepM;
  peak.track.velocityMS -= aliasMS * std::nearbyint(inDoppler.offset * stepHz * metresPerTurn(start) / aliasMS);
  if (peak.power > 0) peak.power = inRange.power * inDoppler.power / peak.power;
}

Peak FineSearch::alignIncoherently(const Track& track, const Span& span, double noise) {
  Peak peak{track, span, excessOf(measure(track, span), noise), false};
  for (double fineness : {1.0, 1.0, 0.5}) {
    const double stepM = fineness * std::max(0.6, sent_.baudSamples / 3) * stream_.metresPerSample();
    const double stepMS = fineness * 0.5 * std::abs(metresPerTurn(track)) * stream_.sampleRateHz / sent_.pulseSamples;
    for (double Track::*axis : {&Track::velocityMS, &Track::rangeM}) {
      const double step = axis == &Track::rangeM ? stepM : stepMS;
      auto moved = [&](double by) {
        Track other = peak.track;
        other.*axis += by;
        return excessOf(measure(other, span), noise);
      };
      const Vertex top = vertexOf(moved(-step), peak.power, moved(step));
      peak.power = moved(top.offset * step);
      peak.track.*axis += top.offset * step;
    }
  }
  return peak;
}

Peak FineSearch::acquire(const Peak& rough, double lowMS2, double highMS2) {
  Peak peak{rough.track, rough.span, 0, true};
  const double withinPulseMS = 0.4 * std::abs(metresPerTurn(peak.track)) * stream_.sampleRateHz / sent_.pulseSamples;
  const double givenMS2 = peak.track.accelerationMS2;
  settle(peak, {std::min(ambiguityMS(peak.track) / 2, withinPulseMS), lowMS2 - givenMS2, highMS2 - givenMS2});
  for (int round = 0; round < 2; ++round) {
    align(peak);
    settle(peak, {0.03 * std::abs(metresPerTurn(peak.track)) / peak.span.halfS, 0, 0});
  }
  return peak;
}

Peak FineSearch::widen(const Peak& peak, double widthS, double lowMS2, double highMS2, bool rough) {
  Peak wide{peak.track, {peak.span.centreSample, kBeamReach * widthS, widthS}, 0, true};
  // Standard errors of a fit over the shorter span.
  const double turnErrorM = kReachErrors * std::abs(metresPerTurn(peak.track)) /
                            (2 * M_PI * std::sqrt(2 * std::clamp(peak.power, 14.0, 60.0)));
  // A beam tells as much as an even span of this length.
  const double halfS = peak.span.widthS > 0 ? 0.7 * peak.span.widthS : peak.span.halfS;
  const double reachMS = turnErrorM * std::sqrt(3.0) / halfS;
  const double reachMS2 = turnErrorM * std::sqrt(45.0) / (halfS * halfS);
  const double givenMS2 = peak.track.accelerationMS2;
  settle(wide, {reachMS, std::clamp(lowMS2 - givenMS2, -reachMS2, 0.0), std::clamp(highMS2 - givenMS2, 0.0, reachMS2)},
         rough);
  return wide;
}

double FineSearch::centreOffsetS(const Peak& peak) const {
  std::complex<double> sums[kMaxTrains], moments[kMaxTrains];
  const double turnsPerM = 1 / metresPerTurn(peak.track);
  for (size_t first = 0; first < series_.size(); first += kLanes) {
    const int count = static_cast<int>(std::min<size_t>(kLanes, series_.size() - first));
    Floats s{};
    for (int n = 0; n < count; ++n) s[n] = static_cast<float>(series_[first + n].seconds);
    const Lanes turn = phasor(s * (static_cast<float>(turnsPerM * shift_.velocityMS) +
                                   s * static_cast<float>(turnsPerM * shift_.accelerationMS2 / 2)));
    for (int n = 0; n < count; ++n) {
      const Matched& pulse = series_[first + n];
      const std::complex<double> value{pulse.re * turn.re[n] - pulse.im * turn.im[n],
                                       pulse.re * turn.im[n] + pulse.im * turn.re[n]};
      sums[static_cast<int>(pulse.train)] += pulse.weight * value;
      moments[static_cast<int>(pulse.train)] += pulse.weight * pulse.seconds * value;
    }
  }
  double mass = 1e-30, moment = 0;
  for (size_t train = 0; train < sent_.carriersHz.size(); ++train) {
    mass += std::norm(sums[train]);
    moment += (moments[train] * std::conj(sums[train])).real();
  }
  // The product of two equal beams peaks halfway between them.
  return std::clamp(2.2 * moment / mass, -0.35 * peak.span.widthS, 0.35 * peak.span.widthS);
}

Peak FineSearch::recentre(const Peak& peak, double offsetS, bool rough) {
  Peak moved = peak;
  align(moved, rough);
  moved.span.centreSample += offsetS * stream_.sampleRateHz;
  moved.track = moved.track.about(moved.span.centreSample, stream_.sampleRateHz);
  const double widthS = peak.span.widthS, turnM = std::abs(metresPerTurn(peak.track));
  settle(moved, {0.3 * turnM / widthS, -1.5 * turnM / (widthS * widthS), 1.5 * turnM / (widthS * widthS)});
  return moved;
}

}  // namespace shardwatch
