// The conditioner against the truth of made-up segments.
#include <algorithm>

#include "../kernel/condition.h"
#include "scene.h"

namespace shardwatch::test {
namespace {

constexpr int kMaxSpikeSamples = 6;
constexpr double kSigma = 100;
const Value kOffset(301.3, -123.6);

// One for all cases: a segment's result must not depend on those before it.
Conditioner conditioner;

// Noise on an offset, with protection windows; the first and the last are cut by the segment's ends.
struct Input {
  Input(Random& random, int segment, double sigma = kSigma)
      : rings(random, 3, segment, 929.5e6), first((int64_t{3} << 20 | random.whole(0, 2)) * segment) {
    const int period = random.whole(700, 1100);
    for (int n = 0; n < segment; ++n) {
      sending.push_back(n % period < 97 || n >= segment - 5);
      voltage.push_back(sending.back() ? 20000 : kOffset + sigma * random.noise());
    }
    missing = sending;
  }

  int size() const { return rings.stream.segment; }
  EchoSample echoAt(int n) const { return rings.echo[rings.slotOf(first + n)]; }
  double gainAt(int n) const {
    const float* knots = &rings.gains[rings.slotOf(first + n) / kGainBlock * 2];
    return knots[0] + (knots[1] - knots[0]) * static_cast<double>(n % kGainBlock) / kGainBlock;
  }
  void lose(int from, int count) {
    std::fill_n(voltage.begin() + from, count, 0);
    std::fill_n(missing.begin() + from, count, true);
  }

  // Rounds the voltage as the front end does, and checks what holds for any segment.
  SegmentReport run(bool inverted = false) {
    const size_t slot = rings.slotOf(first);
    for (int n = 0; n < size(); ++n) {
      const int32_t word =
          wordOf(static_cast<int>(std::clamp(std::round(voltage[n].real()), -32768.0, 32767.0)),
                 2 * static_cast<int>(std::clamp(std::round(voltage[n].imag() / 2), -16384.0, 16383.0)));
      voltage[n] = valueOf(word);
      rings.raw[slot + n] = word | (sending[n] != inverted ? kTxBit : 0);
    }
    std::vector<EchoSample> others = rings.echo;
    const SegmentReport report = conditioner.run(rings.stream, first, inverted, kMaxSpikeSamples);
    std::copy_n(&rings.echo[slot], size(), &others[slot]);
    expect("other segments stay", std::equal(others.begin(), others.end() - size(), rings.echo.begin()));
    expect("the ring repeats its first segment", rings.repeatsFirstSegment());
    if (slot == 0)
      expect("so do the gains",
             std::equal(rings.gains.end() - size() / kGainBlock * 2, rings.gains.end(), rings.gains.begin()));
    std::vector<double> edges;
    for (int n = 0; n <= size(); ++n) {
      if ((n < size() && sending[n]) != (n > 0 && sending[n - 1])) edges.push_back(n);
    }
    expect("the windows' edges", report.windowEdges == edges);
    return report;
  }

  // Five standard errors of estimates from this many samples.
  void expectNoise(const SegmentReport& report, double sigma = kSigma) const {
    const double error = 5 / std::sqrt(static_cast<double>(std::count(missing.begin(), missing.end(), false)));
    expectNear("noise over the truth", report.noisePower / (sigma * sigma), 1, error + 0.01);
    expectNear("error of the offset", std::abs(Value(report.offsetI, report.offsetQ) - kOffset), 0, error * sigma);
  }

  // Each echo sample is the voltage less the offset, times the scale and the gain that were reported, rounded.
  void expectEcho(const SegmentReport& report) const {
    for (int n = 0; n < size(); ++n) {
      if (missing[n]) {
        expect("a missing sample is zero", echoAt(n) == 0, n);
        continue;
      }
      const Value exact = (voltage[n] - Value(report.offsetI, report.offsetQ)) *
                          (kNoiseCounts / std::sqrt(report.noisePower) * gainAt(n));
      const Value limited(std::clamp<double>(exact.real(), -kEchoLimit, kEchoLimit),
                          std::clamp<double>(exact.imag(), -kEchoLimit, kEchoLimit));
      expectNear("error in steps", std::abs(valueOf(echoAt(n)) - limited) / kEchoStep, 0, 1.12, n);
    }
  }

  Rings rings;
  int64_t first;
  std::vector<Value> voltage;
  std::vector<bool> sending, missing;
};

const Test plain("conditioner scales plain noise, in either polarity, around gaps", [](Random& random) {
  for (int n = 0; n < 8; ++n) {
    const double sigma = random.oneOf({6, 100, 5000});
    Input input(random, kSegment << n % 3, sigma);
    inCase("segment of %d, noise %g", input.size(), sigma);
    const int lost = n < 4 ? 4 + n : random.oneOf({33, 1000});
    input.lose(n == 0 ? input.size() - lost : random.whole(0, 7000), lost);
    const SegmentReport report = input.run(n % 2);
    input.expectNoise(report, sigma);
    input.expectEcho(report);
    expectNear("recorded samples", report.recordedSamples, input.size() - lost, 0);
    expect("nothing else is reported",
           report.clippedSamples == 0 && report.tonesHz.empty() && report.spikeSamples == 0);
    for (int at = 0; at < input.size(); at += kGainBlock) expectNear("gain", input.gainAt(at), 1, 0.05, at);
  }
});

const Test weak("conditioner keeps a sample that equals the offset from reading as missing", [](Random& random) {
  Input input(random, kSegment);
  // Opposite pairs make the offset's estimate exact.
  for (int n = 0; n < kSegment; n += 2) {
    const Value noise = 2.0 * random.noise();
    input.voltage[n] = Value(300, -124) + noise;
    input.voltage[n + 1] = Value(300, -124) - noise;
  }
  input.run();
  for (int n = 0; n < kSegment; ++n) expect("zero only if missing", (input.echoAt(n) == 0) == input.missing[n], n);
});

const Test spikes("conditioner blanks spikes and counts clipping", [](Random& random) {
  Input input(random, kSegment);
  int blanked = 0;
  for (int length = 1; length <= kMaxSpikeSamples; ++length) {
    const int from = 200 + 70 * length + random.whole(0, 31);
    std::fill_n(input.voltage.begin() + from, length, length % 2 ? Value(-32768, -32768) : Value(0, 32767));
    std::fill_n(input.missing.begin() + from, length, true);
    blanked += length;
  }
  const SegmentReport report = input.run();
  expectNear("spikes", report.spikeSamples, blanked, 0);
  expectNear("clipped", report.clippedSamples, blanked, 0);
  input.expectNoise(report);
  input.expectEcho(report);
});

const Test adaptiveGain("conditioner attenuates a strong echo smoothly, and does not take it for noise",
                        [](Random& random) {
                          for (double counts : {500, 5000, 40000}) {
                            inCase("echo of %g counts", counts);
                            Input input(random, 2 * kSegment);
                            const int from = random.whole(200, 300), length = 300;
                            for (int n = from; n < from + length; ++n)
                              input.voltage[n] += counts * random.oneOf({-1, 1}) * reference::turned(0.23 * n);
                            const SegmentReport report = input.run();
                            input.expectNoise(report);
                            input.expectEcho(report);
                            double power = 0;
                            for (int n = from; n < from + length; ++n)
                              power += std::norm(valueOf(input.echoAt(n)) / double{kNoiseCounts}) / length;
                            expectWithin("attenuated power", power, 1, 2);
                            for (int n = 1; n < input.size(); ++n)
                              expectNear("step of the gain", input.gainAt(n), input.gainAt(n - 1), 1.001 / kGainBlock,
                                         n);
                          }
                        });

const Test step("conditioner evens out a step in the receiver's gain", [](Random& random) {
  for (double factor : {0.5, 2.0}) {
    Input input(random, 4 * kSegment);
    for (int n = 3 * kSegment; n < input.size(); ++n)
      input.voltage[n] = kOffset + factor * (input.voltage[n] - kOffset);
    input.run();
    for (int from = 0; from < input.size(); from += kSegment) {
      double energy = 0, count = 0;
      for (int n = from; n < from + kSegment; ++n) {
        energy += std::norm(valueOf(input.echoAt(n)) / double{kNoiseCounts});
        count += !input.missing[n];
      }
      expectNear("noise over the nominal", energy / count, 1, 0.15, from);
    }
  }
});

const Test tones("conditioner removes steady carriers", [](Random& random) {
  for (int count = 1; count <= 3; ++count) {
    inCase("%d tones", count);
    Input input(random, kSegment << count % 3);
    std::vector<double> tonesHz;
    for (int tone = 0; tone < count; ++tone) {
      tonesHz.push_back(-240e3 + 170e3 * tone + random.between(0, 50e3));
      for (int n = 0; n < input.size(); ++n)
        input.voltage[n] += kSigma * (10 >> tone) * reference::turned(tonesHz.back() * n / kSampleRateHz);
    }
    const SegmentReport report = input.run();
    input.expectNoise(report);
    for (double hz : tonesHz) {
      expect("the tone is reported", std::any_of(report.tonesHz.begin(), report.tonesHz.end(),
                                                 [&](double found) { return std::abs(found - hz) < 5; }));
      Value line;
      for (int n = 0; n < input.size(); ++n)
        line += valueOf(input.echoAt(n)) * reference::turned(-hz * n / kSampleRateHz);
      expectWithin("what is left, over the noise in its bin", std::norm(line / double{kNoiseCounts}) / input.size(), 0,
                   5);
    }
  }
});

const Test empty("conditioner gives silence for a segment without echo samples", [](Random& random) {
  for (bool sending : {false, true}) {
    Input input(random, kSegment);
    input.sending.assign(kSegment, sending);
    if (!sending) input.lose(0, kSegment);
    const SegmentReport report = input.run();
    expectNear("noise", report.noisePower, 0, 0);
    expectNear("recorded samples", report.recordedSamples, sending ? kSegment : 0, 0);
    for (int n = 0; n < kSegment; ++n) expect("silence at full gain", input.echoAt(n) == 0 && input.gainAt(n) == 1, n);
  }
});

}  // namespace
}  // namespace shardwatch::test
