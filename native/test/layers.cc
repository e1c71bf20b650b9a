// Layer removal against the truth of made-up segments, in which each echo is known apart from the others.
#include <algorithm>

#include "../kernel/condition.h"
#include "scene.h"

namespace shardwatch::test {
namespace {

using reference::turned;

constexpr double kSigma = 60, kTxCounts = 9000, kToleranceTurns = 0.02;
constexpr int kGuard = 3;

// One segment of coded pulses, whose carriers take turns. The first pulse was sent before the segment began.
struct Sky {
  Sky(Random& random, int pulseSamples, int baudSamples, int carriers)
      : rings(random, 3, 2 * kSegment, 224e6),
        first((int64_t{3} << 20 | random.whole(0, 2)) * rings.stream.segment),
        unwanted(rings.stream.segment),
        wanted(unwanted),
        noise(unwanted) {
    for (Value& value : noise) value = random.noise();
    const int period = random.whole(700, 800);
    for (int start = -random.whole(20, 200), n = 0; start + pulseSamples + kGuard < size(); start += period, ++n) {
      const double carrierHz = 60e3 - 170e3 * (n % carriers), turns = random.between(0, 1);
      std::vector<Value>& wave = waves.emplace_back();
      for (int at = 0, sign = 0; at < pulseSamples; ++at) {
        if (at % baudSamples == 0) sign = random.oneOf({-1, 1});
        wave.push_back(1.0 * sign * turned(turns + carrierHz * at / kSampleRateHz));
      }
      pulses.push_back({static_cast<double>(first + start), 1.0 * pulseSamples, carrierHz, 1 / kTxCounts, 0, 0,
                        rings.sentOriginOf(first + start)});
    }
  }

  int size() const { return rings.stream.segment; }

  // The amplitude is that of one sample, over the noise's.
  void addPoint(std::vector<Value>& sum, int delay, Value amplitude, double dopplerHz) const {
    for (size_t p = 0; p < pulses.size(); ++p) {
      int at = static_cast<int>(static_cast<int64_t>(pulses[p].start) - first) + delay;
      for (const Value& sent : waves[p]) {
        if (at >= 0 && at < size()) sum[at] += amplitude * sent * turned(dopplerHz * at / kSampleRateHz);
        ++at;
      }
    }
  }

  // Equally strong scatterers at every delay, which drift at a few metres a second.
  void addLayer(Random& random, int fromDelay, int toDelay, double power) {
    for (int delay = fromDelay; delay <= toDelay; ++delay) {
      addPoint(unwanted, delay, std::sqrt(power / (toDelay - fromDelay + 1)) * turned(random.between(0, 1)),
               random.between(-8, 8));
    }
  }

  std::vector<Layer> condition() {
    auto put = [&](int64_t sample, Value counts, int32_t bit) {
      const size_t slot = rings.slotOf(sample);
      rings.raw[slot] =
          wordOf(static_cast<int>(std::lround(counts.real())), 2 * static_cast<int>(std::lround(counts.imag() / 2))) |
          bit;
      if (slot < static_cast<size_t>(size())) rings.raw[rings.stream.capacity + slot] = rings.raw[slot];
    };
    for (int n = 0; n < size(); ++n) put(first + n, kSigma * (unwanted[n] + wanted[n] + noise[n]), 0);
    for (size_t p = 0; p < pulses.size(); ++p) {
      const int length = static_cast<int>(waves[p].size());
      for (int n = -kGuard; n < length + kGuard; ++n)
        put(static_cast<int64_t>(pulses[p].start) + n, n >= 0 && n < length ? kTxCounts * waves[p][n] : 1, kTxBit);
    }
    Conditioner conditioner;
    report = conditioner.run(rings.stream, first, false, 6);
    before = rings.echo;
    const auto layers =
        conditioner.removeLayers(rings.stream, pulses.data(), static_cast<int>(pulses.size()), kToleranceTurns);
    expect("the ring repeats its first segment", rings.repeatsFirstSegment());
    return layers;
  }

  bool heard(int n) const { return !(rings.raw[rings.slotOf(first + n)] & kTxBit); }

  // An echo sample in units of the true noise, with the adaptive gain undone.
  Value echoAt(int n) const {
    const size_t slot = rings.slotOf(first + n);
    const float* knots = &rings.gains[slot / kGainBlock * 2];
    const double gain = knots[0] + (knots[1] - knots[0]) * static_cast<double>(n % kGainBlock) / kGainBlock;
    return valueOf(rings.echo[slot]) * (std::sqrt(report.noisePower) / kNoiseCounts / gain / kSigma);
  }

  // Of a known echo, the part of its amplitude that is still in the ring.
  double shareLeftOf(const std::vector<Value>& echo) const {
    Value sum = 0;
    double energy = 0;
    for (int n = 0; n < size(); ++n) {
      if (heard(n)) sum += echoAt(n) * std::conj(echo[n]), energy += std::norm(echo[n]);
    }
    return sum.real() / energy;
  }

  // The mean power of all but the wanted echo, in the samples that the unwanted one reached.
  double powerLeft() const {
    double energy = 0, samples = 0;
    for (int n = 0; n < size(); ++n) {
      if (heard(n) && unwanted[n] != 0.0) energy += std::norm(echoAt(n) - wanted[n]), ++samples;
    }
    return energy / samples;
  }

  Rings rings;
  int64_t first;
  std::vector<Value> unwanted, wanted, noise;
  std::vector<std::vector<Value>> waves;
  std::vector<Pulse> pulses;
  SegmentReport report;
  std::vector<EchoSample> before;
};

const Test removed("a layer is found at its delays and removed, and a far echo in its samples stays",
                   [](Random& random) {
                     for (int n = 0; n < 4; ++n) {
                       const int pulseSamples = random.whole(120, 200), baudSamples = n + 1, carriers = 1 + n / 3;
                       // The second is so near that the protection window hides the start of its echo.
                       const int from = n == 1 ? pulseSamples / 2 : random.whole(270, 300),
                                 to = from + random.whole(4, 9);
                       const double power = random.oneOf({10, 30, 100});
                       inCase("%d carriers, %d samples in bauds of %d, power %g at %d to %d", carriers, pulseSamples,
                              baudSamples, power, from, to);
                       Sky sky(random, pulseSamples, baudSamples, carriers);
                       sky.addLayer(random, from, to, power);
                       const int period = static_cast<int>(sky.pulses[1].start - sky.pulses[0].start);
                       sky.addPoint(sky.wanted, 2 * period + from + 11, 0.7, 3100);
                       const std::vector<Layer> layers = sky.condition();
                       expectWithin("layers", static_cast<double>(layers.size()), carriers, 2 * carriers);
                       if (layers.empty()) continue;
                       expectWithin("first delay", layers[0].fromDelay, from - 4 * baudSamples - 2, from + baudSamples);
                       // The next pulse's echo leaks in from the other carrier, a period later, and may be taken with
                       // the layer.
                       const int farthest = to + 4 * baudSamples + 2 + (carriers - 1) * period;
                       expectWithin("last delay", layers[0].toDelay, to - baudSamples, farthest);
                       expectNear("amplitude left of the layer", sky.shareLeftOf(sky.unwanted), 0, 0.04);
                       // The noise, and 2 % of the layer.
                       expectWithin("power left", sky.powerLeft(), 0.8, 1.2 + 0.02 * power);
                       // The far echo's ENR is over 500, so that noise moves its amplitude by 3 % or less.
                       expectNear("amplitude left of the far echo", sky.shareLeftOf(sky.wanted), 1, 0.13);
                       for (int at = 0; at < sky.size(); ++at) {
                         if (!sky.heard(at))
                           expect("a protected sample is zero", sky.rings.echo[sky.rings.slotOf(sky.first + at)] == 0,
                                  at);
                       }
                     }
                   });

const Test spared("layer removal leaves noise, an object in orbit and the ionosphere as they are", [](Random& random) {
  for (const char* name : {"noise", "object", "ionosphere"}) {
    inCase("%s", name);
    Sky sky(random, random.whole(100, 140), 2, 1);
    // At 160 km, and as steady as a layer.
    if (name[0] == 'o') sky.addPoint(sky.wanted, 534, 4, random.between(-5e3, 5e3));
    // Its echo forgets its phase between one pulse and the next.
    for (int n = 0; name[0] == 'i' && n < 200; ++n)
      sky.addPoint(sky.wanted, random.whole(300, 450), 0.15 * random.noise(), random.between(-3e3, 3e3));
    expect("no layer is reported", sky.condition().empty());
    expect("the ring is unchanged", sky.rings.echo == sky.before);
  }
});

}  // namespace
}  // namespace shardwatch::test
