// The pulse finder, on windows with known pulses.
#include "../kernel/pulses.h"

#include "scene.h"

namespace shardwatch::test {
namespace {

constexpr double kCounts = 3000, kSkyCounts = 30, kToleranceTurns = 0.02;

struct Burst {
  int start, length;
  double carrierTurns;
};

// A window across the end of the ring.
class Sky {
 public:
  Sky(Random& random, int samples, const std::vector<Burst>& bursts, Value offset = 0)
      : rings_(random, 2, kSegment, 930e6), window_{2.0 * kSegment - 3, 2.0 * kSegment - 3 + samples} {
    std::vector<Value> values(samples);
    for (Value& value : values) value = offset + kSkyCounts * random.noise();
    for (const Burst& burst : bursts) {
      for (int n = 0, sign = 1; n < burst.length; ++n) {
        if (n % 3 == 0) sign = random.oneOf({-1, 1});
        values[burst.start + n] += sign * kCounts * reference::turned(burst.carrierTurns * n);
      }
    }
    for (int n = 0; n < samples; ++n) set(n, values[n]);
  }

  void set(int n, Value value) {
    rings_.raw.at(2 * kSegment - 3 + n) = wordOf(static_cast<int>(value.real()), static_cast<int>(value.imag()) | 1);
  }

  std::vector<SentPulse> read(Value offset = 0) {
    std::vector<SentPulse> pulses;
    PulseFinder(rings_.stream, {kSkyCounts * kSkyCounts, offset.real(), offset.imag()}, kToleranceTurns)
        .read(window_, pulses);
    return pulses;
  }

  void expectPulses(const std::vector<Burst>& bursts, int slackSamples = 0, Value offset = 0) {
    const std::vector<SentPulse> pulses = read(offset);
    expectNear("pulses", static_cast<double>(pulses.size()), static_cast<double>(bursts.size()), 0);
    for (size_t n = 0; n < std::min(pulses.size(), bursts.size()); ++n) {
      expectNear("start", pulses[n].start - window_.start, bursts[n].start, slackSamples, n);
      expectNear("length", pulses[n].length, bursts[n].length, slackSamples, n);
      expectNear("carrier", pulses[n].carrierHz / kSampleRateHz, bursts[n].carrierTurns, 0.002, n);
      expectNear("power", pulses[n].power / (kCounts * kCounts), 1, 0.03, n);
    }
  }

 private:
  Rings rings_;
  const Window window_;
};

const Test lengths("pulses of every length are found to the sample", [](Random& random) {
  for (int length : {15, 16, 17, 31, 32, 33, 47, 96, 191, 192, 193, 1000, kSegment / 2 - 17}) {
    inCase("%d samples", length);
    const int before = random.whole(0, 17);
    // A short code may flip at most of its steps, and the carrier's image would then do as well.
    const std::vector<Burst> bursts{{before, length, random.between(-1, 1) * (length < 90 ? 0.2 : 0.45)}};
    Sky(random, length + (length % 2 ? 17 : before), bursts).expectPulses(bursts);
  }
});

const Test pairs("two pulses in a window are told apart by a pause, or by their carriers", [](Random& random) {
  const std::vector<Burst> paused{{20, 100, 0.1}, {125, 60, 0.1}}, joined{{20, 205, -0.3}, {225, 150, 0.12}};
  Sky(random, 200, paused).expectPulses(paused);
  Sky(random, 400, joined).expectPulses(joined, 1);
});

const Test offsets("an offset is taken off the pulses only if it is in the window too", [](Random& random) {
  const std::vector<Burst> bursts{{30, 96, 0.2}};
  const Value offset{900, -1400};
  Sky(random, 170, bursts, offset).expectPulses(bursts, 0, offset);
  Sky(random, 170, bursts).expectPulses(bursts, 0, offset);
});

const Test nothing("noise, a spike and an overlong window hold no pulse", [](Random& random) {
  Sky quiet(random, 170, {});
  quiet.expectPulses({});
  quiet.set(80, 30000);
  quiet.expectPulses({});
  Sky(random, kSegment / 2 + 1, {{30, 96, 0.2}}).expectPulses({});
  Sky(random, 7, {{0, 7, 0.2}}).expectPulses({});
});

}  // namespace
}  // namespace shardwatch::test
