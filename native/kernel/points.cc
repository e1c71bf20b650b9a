#include "points.h"

#include "ambiguity.h"

namespace shardwatch {
namespace {

// A whole number of every instruction set's vectors.
constexpr int kGatesTogether = 16;

}  // namespace

std::vector<PlanePeak> strongestPoints(const Stream& stream, const Transmission& sent, const Track& track,
                                       const Span& span, const Plane& plane) {
  const int gates = roundUp(plane.gates, kGatesTogether), bins = plane.fftSize, before = gates / 2 * plane.step;
  Ambiguity ambiguity(gates, plane.step, plane.sumBy, plane.fftSize);
  Wave code, heard;
  std::vector<float> powers;
  std::vector<PlanePeak> points;
  for (const double* lag = plane.lags; lag < plane.lags + plane.lagCount; ++lag) {
    powers.assign(static_cast<size_t>(gates) * bins, 0);
    double pulses = 0, energy = 0;
    forEachPulse(stream, sent, {span.centreSample - *lag, span.halfS, 0}, [&](const Pulse& pulse, int) {
      const double seconds = (pulse.centre() + *lag - track.sample) / stream.sampleRateHz;
      const double delay = track.rangeAt(seconds) / stream.metresPerSample() + *lag;
      if (!(std::abs(delay) < 1e12)) return;
      code.readSent(stream, pulse, pulse.scale / kNoiseCounts);
      code.length = std::min(code.length, plane.sumBy * plane.fftSize / 4 * 3);
      heard.readEcho(stream.echo + stream.slot(std::llround(pulse.start - 1 + delay) - before),
                     std::min(code.length + gates * plane.step, stream.segment - kLanes));
      ambiguity.read(code, heard);
      for (int gate = 0; gate < gates; gate += kLanes) {
        ambiguity.transform(gate);
        for (int bin = 0; bin < bins; ++bin) {
          float* sums = &powers[static_cast<size_t>(bin) * gates + gate];
          store(sums, load<Floats>(sums) + ambiguity.powersAt(bin));
        }
      }
      ++pulses;
      energy += pulse.length;
    });
    const auto best = static_cast<int>(std::max_element(powers.begin(), powers.end()) - powers.begin());
    points.push_back({static_cast<double>(best % gates * plane.step - before),
                      ambiguity.turnsPerSampleAt(best / gates) * stream.sampleRateHz,
                      powers[best] / std::max(1.0, energy), pulses});
  }
  return points;
}

}  // namespace shardwatch
