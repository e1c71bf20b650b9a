#include "pulses.h"

#include <algorithm>

#include "simd.h"

namespace shardwatch {
namespace {

constexpr int kMinWindowSamples = 8, kMinPulseSamples = 6;
// A phase flip in mid-sample leaves a dip of a sample, and noise may widen it.
constexpr int kMaxDipSamples = 3;
constexpr double kMinTxToNoise = 4;
constexpr int kLevelBlock = 4;
// Samples enough to tell a carrier by.
constexpr int kPiece = 24;

double wrapped(double turns) { return turns - std::floor(turns + 0.5); }

}  // namespace

PulseFinder::PulseFinder(const Stream& stream, const Background& background, double carrierToleranceTurns)
    : stream_(stream), background_(background), toleranceTurns_(carrierToleranceTurns) {}

// An offset that arises ahead of the receiver's switch is absent from the transmission sample.
bool PulseFinder::holdsOffset(const int32_t* words, int count) const {
  const double offsetPower = std::pow(background_.offsetI, 2) + std::pow(background_.offsetQ, 2);
  if (offsetPower < background_.noisePower / 2) return false;
  double along = 0;
  for (int n = 0; n < 4; ++n) {
    for (int32_t word : {words[n], words[count - 1 - n]})
      along += static_cast<int16_t>(word) * background_.offsetI + (word >> 16) * background_.offsetQ;
  }
  return along / 8 > offsetPower / 2;
}

// The highest power that is held for three blocks, which a spike's is not.
float PulseFinder::levelOf(int count) const {
  float level = 0, earlier = 0, last = 0;
  for (int n = 0; n + kLevelBlock <= count; n += kLevelBlock) {
    const float block = (power_[n] + power_[n + 1]) + (power_[n + 2] + power_[n + 3]);
    level = std::max(level, std::min(block, std::min(last, earlier)));
    earlier = last;
    last = block;
  }
  return level / kLevelBlock;
}

// The phase step from sample to sample is the carrier, or that plus half a turn at a flip of the code. Squaring the
// steps removes the flips, and their plain sum then tells the carrier from its image half the sample rate away.
double PulseFinder::carrierTurnsOf(int from, int to) const {
  Lanes steps{}, squares{};
  Floats powers{};
  auto at = [&](int n) { return Lanes{load<Floats>(&re_[n]), load<Floats>(&im_[n])}; };
  for (int n = from + 1; n < to; n += kLanes) {
    const Lanes step =
        timesConjugate(at(n), at(n - 1)) * keepWhere(laneNumbers() < static_cast<float>(to - n), splat(1));
    steps = steps + step;
    squares = squares + step * step;
    powers += power(step);
  }
  const double stepRe = sumOfLanes(steps.re), stepIm = sumOfLanes(steps.im), squareRe = sumOfLanes(squares.re),
               squareIm = sumOfLanes(squares.im), total = sumOfLanes(powers);
  const bool pure = squareRe * squareRe + squareIm * squareIm > 0.25 * total * total;
  const double angle = pure ? std::atan2(squareIm, squareRe) / 2 : std::atan2(stepIm, stepRe);
  const double agreement = stepRe * std::cos(angle) + stepIm * std::sin(angle);
  // With a baud of one sample the plain sum is only noise, and the carrier nearer to zero is the likelier.
  const double sure = std::clamp(1.5 / std::sqrt(to - from), 0.08, 0.5) * std::sqrt(total * (to - from));
  return wrapped(angle / (2 * M_PI) + (agreement < -sure ? 0.5 : 0));
}

// Where a pulse changes to another carrier with no pause; 0 if it does not.
int PulseFinder::carrierChange(int from, int to) const {
  if (to - from < 8 * kPiece) return 0;
  auto at = [&](int start) { return carrierTurnsOf(start, start + kPiece); };
  auto same = [&](double a, double b) { return std::abs(wrapped(a - b)) < toleranceTurns_; };
  const double first = at(from), last = at(to - kPiece);
  if (same(first, last) || !same(first, at(from + 2 * kPiece)) || !same(last, at(to - 3 * kPiece))) return 0;
  int next = from + kPiece;
  while (next + 2 * kPiece <= to && same(at(next), first)) next += kPiece;
  if (next + 2 * kPiece > to) return 0;
  // The last sample at which the squared phase steps still favour the first carrier.
  const double own = 4 * M_PI * first, other = 4 * M_PI * at(next + kPiece);
  const double byRe = std::cos(own) - std::cos(other), byIm = std::sin(own) - std::sin(other);
  double score = 0, best = 0;
  int change = next;
  for (int n = std::max(from + 1, next - kPiece); n < next + 2 * kPiece; ++n) {
    const double x = re_[n] * re_[n - 1] + im_[n] * im_[n - 1], y = im_[n] * re_[n - 1] - re_[n] * im_[n - 1];
    score += (x * x - y * y) * byRe + 2 * x * y * byIm;
    if (score <= best) continue;
    best = score;
    change = n + 1;
  }
  return change < to ? change : 0;
}

void PulseFinder::addPulses(int from, int to, float level, const SentPulse& blank,
                            std::vector<SentPulse>& pulses) const {
  if (to - from < kMinPulseSamples) return;
  if (const int change = carrierChange(from, to)) {
    addPulses(from, change, level, blank, pulses);
    return addPulses(change, to, level, blank, pulses);
  }
  Floats energy{}, peak{};
  for (int n = from; n < to; n += kLanes) {
    const Floats own = keepWhere(laneNumbers() < static_cast<float>(to - n), load<Floats>(&power_[n]));
    energy += own;
    peak = larger(peak, own);
  }
  const double mean = static_cast<double>(sumOfLanes(energy)) / (to - from);
  // A spike would swamp the waveform, and a transmitter's envelope is flat where a burst of noise's is not.
  if (highestLane(peak) > 5 * mean || mean < level / 8 || mean <= kMinTxToNoise * background_.noisePower) return;
  SentPulse& pulse = pulses.emplace_back(blank);
  pulse.start = blank.window.start + from;
  pulse.length = to - from;
  pulse.carrierHz = carrierTurnsOf(from, to) * stream_.sampleRateHz;
  pulse.power = mean;
}

void PulseFinder::read(const Window& window, std::vector<SentPulse>& pulses) {
  const double noise = background_.noisePower, samples = window.end - window.start;
  if (samples < kMinWindowSamples || samples > stream_.segment / 2 || noise <= 0) return;
  const int count = static_cast<int>(samples);
  const int32_t* words = stream_.raw + stream_.slot(static_cast<int64_t>(window.start));
  SentPulse blank{0, 0, 0, 0, noise, 0, 0, window};
  if (holdsOffset(words, count)) {
    blank.offsetI = background_.offsetI;
    blank.offsetQ = background_.offsetQ;
  }
  for (auto* part : {&re_, &im_, &power_}) part->resize(std::max<size_t>(part->size(), count + kLanes));
  const Lanes offset{splat(static_cast<float>(blank.offsetI)), splat(static_cast<float>(blank.offsetQ))};
  for (int n = 0; n < count; n += kLanes) {
    const Ints own = load<Ints>(words + n) & ~kTxBit;
    const Lanes value = (unpackIq(own) - offset) * keepWhere(own != 0, splat(1));
    store(&re_[n], value.re);
    store(&im_[n], value.im);
    store(&power_[n], power(value));
  }

  const float level = levelOf(count);
  if (level < kMinTxToNoise * noise) return;
  const float floor = std::max(level / 6, std::min(level / 2, static_cast<float>(3 * noise)));
  int from = -1, last = -1;
  for (int n = 0; n < count; ++n) {
    if (power_[n] <= floor) continue;
    if (from >= 0 && n - last > kMaxDipSamples + 1) {
      addPulses(from, last + 1, level, blank, pulses);
      from = -1;
    }
    if (from < 0) from = n;
    last = n;
  }
  if (from >= 0) addPulses(from, last + 1, level, blank, pulses);
}

}  // namespace shardwatch
