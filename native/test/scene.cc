#include "scene.h"

#include <algorithm>
#include <cmath>

namespace shardwatch::test {
namespace {

using reference::turned;

// Silence on each side of a pulse, within its protection window.
constexpr int kGuard = 3;
// Samples kept before the first pulse and after the last echo, for the range walk.
constexpr int kMargin = 1024;
constexpr int kOffsetI = 37, kOffsetQ = -22;

int samplesOf(const Script& script) {
  return static_cast<int>(script.pulses * script.periodSamples) + script.pulseSamples + script.maxDelay + 2 * kMargin;
}

int toCounts(double value, int limit) {
  return static_cast<int>(std::lround(std::clamp<double>(value, -limit, limit)));
}

}  // namespace

int32_t wordOf(int i, int q) { return q * 65536 + (i & 0xffff); }

Value valueOf(int32_t word) { return Value(static_cast<int16_t>(word), word >> 16); }

Value valueOf(EchoSample sample) {
  return Value(static_cast<int8_t>(sample), static_cast<int8_t>(sample >> 8)) * double{kEchoStep};
}

Rings::Rings(Random& random, int segments, int segment, double centreFrequencyHz)
    : raw((segments + 1) * segment),
      echo(raw.size()),
      gains(raw.size() / kGainBlock * 2, NAN),
      stream{raw.data(),
             static_cast<int64_t>(raw.size()),
             echo.data(),
             gains.data(),
             segments * segment,
             segment,
             kSampleRateHz,
             centreFrequencyHz,
             0,
             raw.data(),
             segments * segment} {
  for (int slot = 0; slot < stream.capacity; ++slot) {
    raw[slot] = static_cast<int32_t>(random.bits());
    echo[slot] = raw[slot] & 0x3f3f;
  }
  std::copy_n(echo.begin(), segment, echo.end() - segment);
}

double Rings::sentOriginOf(int64_t start) const {
  return static_cast<double>(start - kSentBefore) - static_cast<double>(slotOf(start - kSentBefore));
}

bool Rings::repeatsFirstSegment() const { return std::equal(echo.end() - stream.segment, echo.end(), echo.begin()); }

Scene::Scene(Random& random, const Script& given)
    : script(given), rings(random, samplesOf(given) / kSegment + 1, kSegment, given.centreFrequencyHz) {
  const int echoDelay = script.targets.empty() ? 0 : static_cast<int>(script.targets[0].rangeM / kGateM);
  const int wrap = static_cast<int>(random.whole(0, script.pulses - 1) * script.periodSamples) +
                   random.oneOf({0, echoDelay}) + random.whole(-1, script.pulseSamples);
  const int64_t firstStart = rings.stream.capacity * 1000003 - wrap;
  recording = {kSampleRateHz, script.centreFrequencyHz, {}, firstStart - kMargin, {}, {}};
  centreSample =
      static_cast<double>(firstStart) + ((script.pulses - 1) * script.periodSamples + script.pulseSamples) / 2;
  for (int number = 0; number < script.pulses; ++number) {
    if (!script.skipsPulses || number == 0 || random.whole(0, 4) > 0) transmit(random, number, firstStart);
  }
  receive(random);
  std::copy_n(rings.raw.begin(), kSegment, rings.raw.end() - kSegment);
  std::copy_n(rings.echo.begin(), kSegment, rings.echo.end() - kSegment);
  std::copy_n(rings.gains.begin(), kSegment / kGainBlock * 2, rings.gains.end() - kSegment / kGainBlock * 2);
  sent = {table.data(),
          static_cast<int>(table.size()),
          script.carriersHz,
          2e3,
          static_cast<double>(script.pulseSamples),
          static_cast<double>(script.baudSamples),
          script.periodSamples * static_cast<double>(script.carriersHz.size())};
}

// The code's mean over a sample's length, on its carrier. `sample` counts from the pulse's start and need not be whole.
Value Scene::waveAt(const Emission& emission, double sample) const {
  auto level = [&](int n) { return n < 0 || n >= emission.samples ? 0 : emission.code[n / script.baudSamples]; };
  const int before = static_cast<int>(std::floor(sample));
  const double envelope = level(before) + (sample - before) * (level(before + 1) - level(before));
  const double sinceFirst = static_cast<double>(emission.start - recording.first) + sample;
  return envelope * turned(emission.turns + emission.carrierHz * sinceFirst / kSampleRateHz);
}

void Scene::transmit(Random& random, int number, int64_t firstStart) {
  const int trains = static_cast<int>(script.carriersHz.size()), train = number % trains;
  Emission emission{
      firstStart + static_cast<int>(number * script.periodSamples) + random.whole(0, script.jitterSamples),
      script.pulseSamples - random.whole(0, script.shorterSamples),
      script.carriersHz[train],
      random.between(0, 1),
      {}};
  for (int n = 0; n < emission.samples; n += script.baudSamples) emission.code.push_back(random.oneOf({-1, 1}));
  // The transmitter's power varies from pulse to pulse, and the table's scale evens it out.
  const double counts = script.txCounts * random.between(0.8, 1);
  reference::Sent pulse{emission.start, {}, emission.carrierHz, train, number / trains, 0};
  for (int n = -kGuard; n < emission.samples + kGuard; ++n) {
    const Value wave = counts * waveAt(emission, n);
    const int i = toCounts(wave.real(), 32700), q = 2 * toCounts(wave.imag() / 2, 16350);
    rings.raw[rings.slotOf(pulse.start + n)] = wordOf(i + kOffsetI, q + kOffsetQ) | kTxBit;
    if (n >= 0 && n < emission.samples - script.cutSamples) pulse.x.push_back(Value(i, q) / counts);
  }
  pulse.lateSamples = pulse.centre() - static_cast<double>(firstStart) - (script.pulseSamples - 1) / 2.0 -
                      number * script.periodSamples;
  table.push_back({static_cast<double>(pulse.start), static_cast<double>(pulse.length()), pulse.carrierHz, 1 / counts,
                   kOffsetI, kOffsetQ, rings.sentOriginOf(pulse.start)});
  recording.pulses.push_back(pulse);
  emissions_.push_back(emission);
}

// Each received sample is traced back to the moment at which it was sent.
void Scene::addEcho(const Target& target, const std::vector<bool>& missing) {
  const Track track = trackOf(target);
  const double centreHz = script.mirrored ? -script.centreFrequencyHz : script.centreFrequencyHz;
  double energy = 0;
  for (const Emission& emission : emissions_) {
    const double startS = (static_cast<double>(emission.start) - centreSample) / kSampleRateHz;
    auto delayAt = [&](double sample) { return reference::rangeOf(track, startS + sample / kSampleRateHz) / kGateM; };
    const double halfWidths = target.widthS > 0 ? 2 * startS / target.widthS : 0;
    const double amplitude = target.amplitude * std::exp2(-halfWidths * halfWidths / 2);
    const int first = static_cast<int>(delayAt(0)) - 1;
    for (int n = first; n < first + emission.samples + 4; ++n) {
      const double delay = delayAt(n - delayAt(n - delayAt(0)));
      const Value echo = amplitude * waveAt(emission, n - delay) * turned(-centreHz * delay / kSampleRateHz);
      const size_t index = recording.indexOf(emission.start + n);
      recording.z.at(index) += echo;
      if (!missing[index]) energy += std::norm(echo);
    }
  }
  energies.push_back(energy);
}

void Scene::receive(Random& random) {
  const int samples = samplesOf(script);
  std::vector<bool> missing(samples);
  for (const Emission& emission : emissions_)
    std::fill_n(missing.begin() + recording.indexOf(emission.start - kGuard), emission.samples + 2 * kGuard, true);
  for (int run = 0; run < script.dropouts; ++run)
    std::fill_n(missing.begin() + random.whole(0, samples - 100), random.oneOf({1, 7, 100}), true);
  for (int index = 0; index < samples; ++index) recording.z.push_back(script.noise * random.noise());
  for (const Target& target : script.targets) addEcho(target, missing);

  // No gain is so far below another that a plain match would take it for a burst.
  for (float& knot : rings.gains) knot = script.attenuated ? static_cast<float>(random.between(0.35, 1)) : 1;
  for (int index = 0; index < samples; ++index) {
    const size_t slot = rings.slotOf(recording.first + index);
    const float* knots = &rings.gains[slot / kGainBlock * 2];
    recording.gain.push_back(knots[0] + (knots[1] - knots[0]) * static_cast<double>(slot % kGainBlock) / kGainBlock);
    const Value steps = missing[index] ? 0 : recording.z[index] * (recording.gain[index] * kNoiseCounts / kEchoStep);
    rings.echo[slot] = (toCounts(steps.real(), kMaxEchoSteps) & 0xff) | (toCounts(steps.imag(), kMaxEchoSteps) & 0xff)
                                                                            << 8;
    recording.z[index] = valueOf(rings.echo[slot]) / double{kNoiseCounts};
  }
}

Track Scene::trackOf(const Target& target) const {
  return {centreSample, target.rangeM, target.velocityMS, target.accelerationMS2, 0, script.mirrored};
}

Span Scene::whole() const { return {centreSample, (script.pulses + 1) * script.periodSamples / 2 / kSampleRateHz, 0}; }

double Scene::rms() const {
  double energy = 0, count = 0;
  for (const Value& z : recording.z) {
    energy += std::norm(z);
    count += z != 0.0;
  }
  return std::sqrt(energy / std::max(1.0, count));
}

}  // namespace shardwatch::test
