#include "pulses.h"

#include <algorithm>

#include "quantile.h"
#include "simd.h"

namespace shardwatch {
namespace {

constexpr int kMinWindowSamples = 8, kMinPulseSamples = 6;
// A phase flip in mid-sample leaves a dip of a sample, and noise may widen it.
constexpr int kMaxDipSamples = 3;
constexpr double kMinTxToNoise = 4;
constexpr int kLevelBlock = 4;
// Two spikes fill fewer blocks than this.
constexpr int kLeastPulseBlocks = 7;
// The fewest and the most samples that a carrier is told by, on either side of a change.
constexpr int kShortestPiece = 4, kLongestPiece = 32;
// So many bursts in quick succession are the bauds of one pulse.
constexpr size_t kLeastBursts = 3;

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

// The highest power that is held for three blocks, which a spike's is not, or else that many blocks reach.
float PulseFinder::levelOf(int count) const {
  auto blockAt = [&](int n) { return (power_[n] + power_[n + 1]) + (power_[n + 2] + power_[n + 3]); };
  float level = 0, highest = 0, earlier = 0, last = 0;
  for (int n = 0; n + kLevelBlock <= count; n += kLevelBlock) {
    const float block = blockAt(n);
    level = std::max(level, std::min(block, std::min(last, earlier)));
    highest = std::max(highest, block);
    earlier = last;
    last = block;
  }
  if (level < highest / 2 && count >= kLevelBlock * kLeastPulseBlocks) {
    std::vector<float> blocks;
    for (int n = 0; n + kLevelBlock <= count; n += kLevelBlock) blocks.push_back(blockAt(n));
    level = std::max(level, quantile(blocks, 1 - (kLeastPulseBlocks - 1.0) / static_cast<double>(blocks.size() - 1)));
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

std::complex<float> PulseFinder::stepAt(int n) const {
  return {re_[n] * re_[n - 1] + im_[n] * im_[n - 1], im_[n] * re_[n - 1] - re_[n] * im_[n - 1]};
}

// The sample that parts the phase steps into the two runs that each add up best.
int PulseFinder::likeliestChange(int from, int to, bool squared) const {
  std::vector<std::complex<float>> sums(to - from);
  for (int n = 1; n < to - from; ++n) {
    const std::complex<float> step = stepAt(from + n);
    sums[n] = sums[n - 1] + (squared ? step * step / std::sqrt(std::norm(step) + 1) : step);
  }
  auto size = [](std::complex<double> sum) { return std::sqrt(std::norm(sum)); };
  int change = 0;
  double best = -1;
  // The step across the change belongs to neither carrier.
  for (int n = 2 * kShortestPiece; n <= to - from - 2 * kShortestPiece; ++n) {
    const double score = size(sums[n - 1]) + size(sums.back() - sums[n]);
    if (score > best) best = score, change = from + n;
  }
  return change;
}

// A change is a step between two level stretches. A chirp's frequency moves as much before and after.
bool PulseFinder::changesAt(int at, int piece) const {
  double turns[4];
  bool flipless = piece >= 12;
  for (int k = 0; k < 4; ++k) {
    const int from = at + (k - 2) * piece;
    turns[k] = carrierTurnsOf(from, from + piece);
    std::complex<float> steps;
    float energy = 0;
    for (int n = from + 1; n < from + piece; ++n) steps += stepAt(n), energy += power_[n];
    flipless &= std::abs(steps) > 0.7f * energy;
  }
  // Amid many flips a carrier cannot be told from its image.
  auto apart = [&](int a, int b) {
    return flipless ? std::abs(wrapped(turns[a] - turns[b])) : std::abs(wrapped(2 * (turns[a] - turns[b]))) / 2;
  };
  const double step = std::min(apart(1, 2), apart(0, 3));
  return step > std::max(toleranceTurns_, 0.7 / piece) && std::max(apart(0, 1), apart(2, 3)) < step / 4;
}

// Where a pulse changes to another carrier with no pause; 0 if it does not.
int PulseFinder::carrierChange(int from, int to) const {
  if (to - from < 4 * kShortestPiece) return 0;
  const int sumCrossing = std::clamp((to - from) / 8, 2 * kShortestPiece, kLongestPiece);
  const double first = carrierTurnsOf(from, from + sumCrossing);
  auto same = [&](int start) {
    return std::abs(wrapped(carrierTurnsOf(start, start + sumCrossing) - first)) < toleranceTurns_;
  };
  if (same(to - sumCrossing) && same((from + to - sumCrossing) / 2)) return 0;
  for (bool squared : {true, false}) {
    const int at = likeliestChange(from, to, squared);
    for (int piece = std::min(kLongestPiece, std::min(at - from, to - at) / 2); piece >= kShortestPiece; piece /= 2) {
      if (changesAt(at, piece)) return at;
    }
  }
  return 0;
}

// Some transmitters switch the carrier off between bauds.
bool PulseFinder::continues(const Burst& earlier, const Burst& later) const {
  const int shorter = std::min(earlier.to - earlier.from, later.to - later.from);
  if (later.from - earlier.to > 2 * shorter) return false;
  const double apart = wrapped(carrierTurnsOf(earlier.from, earlier.to) - carrierTurnsOf(later.from, later.to));
  return std::abs(apart) < std::max(toleranceTurns_, 0.5 / shorter);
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
  const int32_t* words = stream_.rawAt(static_cast<int64_t>(window.start));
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
  // Flips in one sample after another leave a longer dip, which never comes down to the noise.
  auto isDip = [&](int from, int to) {
    return to - from <= kMaxDipSamples ||
           (to - from <= 4 * kMaxDipSamples &&
            *std::min_element(&power_[from], &power_[to]) > std::max<double>(level / 40, noise));
  };
  bursts_.clear();
  for (int n = 0; n < count; ++n) {
    if (power_[n] <= floor) continue;
    const int from = n;
    while (n + 1 < count && power_[n + 1] > floor) ++n;
    if (bursts_.empty() || !isDip(bursts_.back().to, from)) bursts_.push_back({from, 0});
    bursts_.back().to = n + 1;
  }
  for (size_t first = 0, end; first < bursts_.size(); first = end) {
    for (end = first + 1;
         bursts_.size() >= kLeastBursts && end < bursts_.size() && continues(bursts_[end - 1], bursts_[end]);)
      ++end;
    if (end - first < kLeastBursts) end = first + 1;
    addPulses(bursts_[first].from, bursts_[end - 1].to, level, blank, pulses);
  }
}

}  // namespace shardwatch
