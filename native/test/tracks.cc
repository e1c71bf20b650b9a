// The exact match along a track, and what is built on it: sums, cancelling and the motion search.
#include <algorithm>
#include <cmath>

#include "../kernel/cancel.h"
#include "scene.h"

namespace shardwatch::test {
namespace {

// A phasor is good to 1e-6, and is multiplied up once for every four samples or more.
double phasorError(int samples) { return 1e-6 * (8 + samples / 4.0); }

// Within a pulse the kernel's phase is a straight line, where the reference's follows the acceleration.
double curvatureError(const Scene& scene, const Track& track) {
  const double halfS = (scene.script.pulseSamples + 2) / 2.0 / kSampleRateHz;
  const double accelerationMS2 = std::abs(track.accelerationMS2) + std::abs(track.jerkMS3) * scene.whole().halfS;
  return 2 * M_PI * scene.script.centreFrequencyHz / kLightSpeedMS * accelerationMS2 * halfS * halfS;
}

Script awkwardScript(Random& random, int samples) {
  Script script;
  script.pulses = samples > 100 ? 3 : random.whole(1, 9);
  script.pulseSamples = samples;
  script.periodSamples = 2.5 * samples + random.between(30, 60);
  script.baudSamples = random.whole(1, 4);
  script.carriersHz = {random.between(-250e3, -110e3), -100e3, 249e3};
  script.carriersHz.resize(random.whole(1, 3));
  script.jitterSamples = 5;
  script.dropouts = random.oneOf({0, 15});
  script.attenuated = random.whole(0, 1);
  script.mirrored = random.whole(0, 1);
  script.txCounts = random.oneOf({40, 9000, 32700});
  script.maxDelay = static_cast<int>(2 * script.periodSamples);
  script.targets = {{random.between(2, script.maxDelay) * kGateM, random.between(-70e3, 70e3),
                     random.between(-200, 200), static_cast<double>(random.oneOf({0, 2, 20, 1000}))}};
  return script;
}

template <class Visit>
void forEachLength(Random& random, Visit visit) {
  for (int samples = 1; samples <= 50; ++samples) visit(awkwardScript(random, samples));
  for (int samples : {255, 961, kSegment / 2}) visit(awkwardScript(random, samples));
}

// The size of what one pulse can match: the reception's norm over its echo.
double normUnder(const Scene& scene, const Track& track, double seconds, bool plain) {
  const int samples = scene.script.pulseSamples;
  const double centre = track.sample + seconds * kSampleRateHz + reference::rangeOf(track, seconds) / kGateM;
  double energy = 0;
  for (int n = -samples / 2 - 3; n <= samples / 2 + 3; ++n) {
    const size_t index = scene.recording.indexOf(std::llround(centre) + n);
    energy += std::norm(scene.recording.z[index] / (plain ? scene.recording.gain[index] : 1));
  }
  return std::sqrt(energy);
}

std::vector<Matched> matched(const Scene& scene, const Track& track, const Span& span, const Probe& probe = {}) {
  std::vector<Matched> series(3);
  match(scene.rings.stream, scene.sent, track, span, probe, series);
  return series;
}

void checkSums(const std::vector<Matched>& series, int trains) {
  const Sums found = sumUp(series, trains), expected = reference::sumsOf(series);
  for (double Sums::*sum :
       {&Sums::coherent, &Sums::perTrain, &Sums::perPulse, &Sums::pulses, &Sums::trains, &Sums::visible})
    expectNear("a sum", found.*sum, expected.*sum, 1e-9 * (1 + expected.*sum));
}

const Test lengths("match and its sums at every pulse length", [](Random& random) {
  forEachLength(random, [&](const Script& script) {
    inCase("%d pulses of %d", script.pulses, script.pulseSamples);
    const Scene scene(random, script);
    Track track = scene.trackOf(script.targets[0]);
    track.sample += random.between(-20, 20);
    track.jerkMS3 = random.between(-3000, 3000);
    const double halfS = scene.whole().halfS;
    const Span part{scene.centreSample + random.between(-30, 30), halfS * random.between(0, 1), halfS};
    for (const Probe& probe : {Probe{}, Probe{random.between(-3e3, 3e3), random.between(-3e3, 3e3), true}}) {
      const Span span = probe.plain ? scene.whole() : part;
      const auto found = matched(scene, track, span, probe);
      const auto expected = reference::matchTrack(scene.recording, track, span, probe);
      expect("the span's pulses", found.size() == expected.size());
      const double error = phasorError(script.pulseSamples) + curvatureError(scene, track);
      for (int n = 0; n < static_cast<int>(std::min(found.size(), expected.size())); ++n) {
        expectNear("time", found[n].seconds, expected[n].seconds, 1e-12, n);
        expectNear("train", found[n].train, expected[n].train, 0, n);
        expectNear("weight", found[n].weight, expected[n].weight, 1e-6, n);
        expectNear("heard share", found[n].variance / found[n].fullVariance, expected[n].variance, 2 * error, n);
        expectNear("error of the match",
                   std::abs(found[n].value() / std::sqrt(found[n].fullVariance) - expected[n].value()), 0,
                   error * normUnder(scene, track, expected[n].seconds, probe.plain), n);
      }
      checkSums(found, static_cast<int>(script.carriersHz.size()));
    }
  });
});

const Test energy("the match on the true track is the echo's energy", [](Random& random) {
  for (int n = 0; n < 6; ++n) {
    Script script;
    script.carriersHz = {-100e3, 200e3};
    script.pulses = 24;
    script.pulseSamples = 150;
    script.periodSamples = 2790;
    script.baudSamples = 1 + n;
    script.noise = 0;
    script.mirrored = n % 2;
    script.targets = {{random.between(400, 900) * kGateM, random.between(-8000, 8000), random.between(0, 200), 5}};
    const Scene scene(random, script);
    const Track track = scene.trackOf(script.targets[0]);
    const double truth = scene.energies[0];
    // Cauchy and Schwarz. Pulses count equally, though a fractional delay takes some of a short baud's energy.
    const auto series = matched(scene, track, scene.whole());
    const auto expected = reference::matchTrack(scene.recording, track, scene.whole(), {});
    expectWithin("kernel", sumUp(series, 2).coherent / truth, 0.97, 1.001, n);
    expectWithin("reference", reference::sumsOf(expected).coherent / truth, 0.97, 1.001, n);
    // The scale that keeps it so assumes edges smoothed by the receiver; these are sharp.
    double variance = 0;
    for (const Matched& pulse : series) variance += pulse.fullVariance / (24 * 150);
    expectNear("replica's power", variance, 1, 0.1, n);
  }
});

const Test carriers("match sorts pulses by carrier, across the band's edge too", [](Random& random) {
  Script script;
  script.carriersHz = {249.5e3, 30e3, -100e3};
  script.pulses = 9;
  Scene scene(random, script);
  scene.sent.carriersHz = {-101.5e3, -249.5e3, -100.2e3};
  const auto series = matched(scene, scene.trackOf({60e3, 0, 0, 0}), scene.whole());
  expect("pulses on no known carrier are left out", series.size() == 6);
  for (size_t n = 0; n < series.size(); ++n) expectNear("train", series[n].train, n % 2 ? 2 : 1, 0, n);
});

const Test burst("a plain match leaves out a burst that the adaptive gain turned down", [](Random& random) {
  Scene scene(random, {});
  const Track track = scene.trackOf({200 * kGateM, 0, 0, 0});
  for (int n = -10; n < scene.script.pulseSamples + 10; ++n) {
    const size_t knot = scene.rings.slotOf(scene.recording.pulses[5].start + 200 + n) / kGainBlock * 2;
    for (size_t at = knot; at < scene.rings.gains.size(); at += scene.rings.stream.capacity / kGainBlock * 2)
      scene.rings.gains[at] = scene.rings.gains[at + 1] = 0.01f;
  }
  const auto series = matched(scene, track, scene.whole(), {0, 0, true});
  for (size_t n = 0; n < series.size(); ++n)
    expectNear("heard share", series[n].variance / series[n].fullVariance, n != 5, 0.03, n);
});

// The echo ring, unwrapped from the segment in which the recording begins.
struct Copy {
  explicit Copy(const Scene& scene) : stream(scene.rings.stream) {
    const Stream& ring = scene.rings.stream;
    stream.origin = scene.recording.first - Stream::wrap(scene.recording.first, ring.segment);
    stream.capacity += ring.segment;
    for (int64_t sample = stream.origin; sample < stream.origin + stream.capacity + ring.segment; ++sample) {
      echo.push_back(ring.echo[ring.slot(sample)]);
      if (sample % (kGainBlock / 2) == 0) gains.push_back(ring.gains[ring.slot(sample) / (kGainBlock / 2)]);
    }
    stream.echo = echo.data();
    stream.gains = gains.data();
  }

  Stream stream;
  std::vector<EchoSample> echo;
  std::vector<float> gains;
};

const Test cancelling("cancel at every pulse length", [](Random& random) {
  forEachLength(random, [&](const Script& script) {
    inCase("%d pulses of %d", script.pulses, script.pulseSamples);
    Scene scene(random, script);
    Rings& rings = scene.rings;
    const Track track = scene.trackOf(script.targets[0]);
    Copy copy(scene);
    cancel(copy.stream, scene.sent, track, scene.whole(), false);
    reference::Recording rest = scene.recording;
    reference::subtract(rest, track, scene.whole());
    // Rounding, or the count that keeps a sample from reading as missing; and the replica's error on the largest echo.
    const double echoCounts = std::min(2.0 * kEchoLimit, kNoiseCounts * (script.targets[0].amplitude + 4));
    const double tolerance =
        1.6 * kEchoStep + 2 * (phasorError(script.pulseSamples) + curvatureError(scene, track)) * echoCounts;
    auto limited = [](double value) { return std::clamp<double>(value * kNoiseCounts, -kEchoLimit, kEchoLimit); };
    for (size_t index = 0; index < rest.z.size(); ++index) {
      const size_t slot = rings.slotOf(rest.first + static_cast<int64_t>(index));
      const EchoSample left = copy.echo[copy.stream.slot(rest.first + static_cast<int64_t>(index))];
      if (rest.z[index] == scene.recording.z[index]) {
        // A replica is a sample wider than the echo, and where the echo is lost that sample is all there is to fit.
        const bool atGap = index > 0 && index + 1 < rest.z.size() && rest.z[index - 1] * rest.z[index + 1] == 0.0;
        if (!atGap || rings.echo[slot] == 0) expect("a sample outside the echo stays", left == rings.echo[slot], index);
        continue;
      }
      const Value expected(limited(rest.z[index].real()), limited(rest.z[index].imag()));
      expectNear("error in counts", std::abs(valueOf(left) - expected), 0, tolerance, index);
      expect("no sample goes missing", left != 0, index);
    }
  });
});

// The series' coherent power, had the track been this much faster.
double powerAfter(const Scene& scene, std::vector<Matched> series, double byMS, double byMS2) {
  const double centreHz = scene.script.centreFrequencyHz * (scene.script.mirrored ? -1 : 1);
  for (Matched& pulse : series) {
    const double rfHz = centreHz + scene.script.carriersHz[static_cast<size_t>(pulse.train)];
    const double byM = reference::rangeOf({0, 0, byMS, byMS2, 0, false}, pulse.seconds);
    const Value value = pulse.value() * reference::turned(2 * rfHz * byM / kLightSpeedMS);
    pulse.re = value.real();
    pulse.im = value.imag();
  }
  return reference::sumsOf(series).coherent;
}

const Test motion("the motion search converges on the true track", [](Random& random) {
  for (int n = 0; n < 18; ++n) {
    Script script;
    script.carriersHz = {-100e3, 200e3, 50e3};
    script.carriersHz.resize(random.whole(1, 3));
    script.pulses = random.oneOf({31, 48, 65, 107});
    script.pulseSamples = 24;
    script.periodSamples = 500.5;
    script.skipsPulses = random.whole(0, 1);
    script.mirrored = n % 2;
    script.targets = {{random.between(100, 400) * kGateM, random.between(-5000, 5000), random.between(20, 200), 8}};
    const int zooms = n % 3;
    const Box box{random.between(0.5, 12), -random.between(0, 900), random.between(0, 900)};
    inCase("%d pulses on %zu carriers, %d zooms", script.pulses, script.carriersHz.size(), zooms);
    const Scene scene(random, script);
    const double offMS = random.between(-box.velocityMS, box.velocityMS),
                 offMS2 = random.between(box.lowMS2, box.highMS2);
    Track start = scene.trackOf(script.targets[0]);
    start.velocityMS -= offMS;
    start.accelerationMS2 -= offMS2;
    const Span span{scene.centreSample, scene.whole().halfS, n % 4 ? 0 : scene.whole().halfS};
    const auto series = matched(scene, start, span);
    Track track = start;
    const double power = searchMotion(scene.rings.stream, scene.sent, series, box, zooms, track);
    const double byMS2 = track.accelerationMS2 - start.accelerationMS2;
    const double there = powerAfter(scene, series, track.velocityMS - start.velocityMS, byMS2);
    // Pulses are first summed over up to 0.15 turns, which loses up to sin^2(0.15 pi) of the power.
    expectWithin("power over the reference's", power / there, 0.8, 1.01);
    // The grid loses up to 0.5 dB on each axis, and a sixteenth of that after a zoom.
    const double lossDb = 10 * std::log10(powerAfter(scene, series, offMS, offMS2) / there);
    expectWithin("loss against the truth", lossDb, -0.05, 0.05 + 1.2 / std::pow(16, zooms));
    expectWithin("change of acceleration", byMS2, box.lowMS2 - 1e-9, box.highMS2 + 1e-9);
    expect("the range stays", track.rangeM == start.rangeM && track.sample == start.sample);
  }
});

const Test nothing("a span with nothing to hear gives no power and no motion", [](Random& random) {
  Script script;
  script.noise = 0;
  const Scene scene(random, script);
  for (const Span& span : {scene.whole(), Span{scene.centreSample + 1e6, 0.1, 0}}) {
    Track track = scene.trackOf({60e3, 100, 50, 0});
    const auto series = matched(scene, track, span);
    expectNear("sum", sumUp(series, 1).coherent, 0, 0);
    expectNear("power", searchMotion(scene.rings.stream, scene.sent, series, {10, -10, 10}, 1, track), 0, 0);
    expect("the track stays", track.velocityMS == 100 && track.accelerationMS2 == 50);
    Copy copy(scene);
    const std::vector<EchoSample> before = copy.echo;
    cancel(copy.stream, scene.sent, track, span, true);
    expect("nothing is cancelled", copy.echo == before);
  }
});

}  // namespace
}  // namespace shardwatch::test
