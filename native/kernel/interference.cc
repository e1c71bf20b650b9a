#include "interference.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <tuple>

namespace shardwatch {
namespace {

// Powers are over the noise. Two blocks of noise reach this once in a thousand million.
constexpr float kHotPower = 1.9f;
// The median of a few blocks of noise stays under this.
constexpr float kLastingPower = 1.3f;
// A fading echo is so far over its median once in 2^16 pulses.
constexpr float kFadingMargin = 16;
// A burst is found by a running sum of each sample's power less kStepPower, which suits one of 2 dB over the noise.
constexpr float kStepPower = 1.6f, kMostPower = 6, kLeastScore = 25, kEndingFall = 12;
// So many like bursts show a transmitter: fewer if they are level and of a length that no echo has, and
// more if they are so weak that noise breaks them up.
constexpr int kSureBursts = 3, kLeastBursts = 5, kLeastWeakBursts = 10;
constexpr float kWeakPower = 4, kLikePower = 1.4f;
// So many bursts are tried as the transmitter's model.
constexpr size_t kModels = 24;
constexpr int kMostPieces = 8, kLeastPieceSamples = 6, kSkirtSamples = 2;
// The longest cycle of different pulses, in protection windows.
constexpr int kMostKinds = 8;

// Over this the noise leaves a transmitter's envelope level, with nearly all of it within 3 dB of its mean.
constexpr float kClearPower = 20, kLevelShare = 0.85f;
// A phase flip leaves a dip of a sample or two.
constexpr int kDipSamples = 2;

struct Burst : Interval {
  float power;
  // Not cut by a protection window, a gap or the segment's end.
  bool whole;
  bool recurs = false;
};

// Whether two blocks anywhere stand out from their background. A quiet sky costs only this.
template <class Background>
bool anyHot(const Received& in, Background backgroundAt) {
  for (size_t block = 0; block + 1 < in.blockEnergy.size(); ++block) {
    const float allowed = kHotPower * 2 * kGainBlock * in.noise;
    const float energy = in.blockEnergy[block] + in.blockEnergy[block + 1];
    if (energy > allowed && energy > allowed * backgroundAt(static_cast<int>(block))) return true;
  }
  return false;
}

// A burst that is cut may be any part of the model.
bool areAlike(const Burst& model, const Burst& other) {
  if (std::max(model.power / other.power, other.power / model.power) > kLikePower) return false;
  if (!model.whole) return !other.whole;
  // Noise moves the edges of a weak burst.
  const double doubt = 0.05 * model.length() + 2 + 30 / model.power;
  return other.length() <= model.length() + doubt && (!other.whole || other.length() >= model.length() - doubt);
}

template <class Test>
bool anyModel(const std::vector<Burst>& bursts, Test test) {
  for (size_t n = 0; n < bursts.size(); n += bursts.size() / kModels + 1) {
    if (test(bursts[n])) return true;
  }
  return false;
}

class Finder {
 public:
  explicit Finder(const Received& received) : in_(received), size_(received.segment.size()) {
    for (size_t edge = 0; edge + 1 < in_.windowEdges.size(); edge += 2) {
      const Interval window{static_cast<int>(in_.windowEdges[edge]), static_cast<int>(in_.windowEdges[edge + 1])};
      if (window.from > 0) windows_.push_back(window);
    }
  }

  std::vector<Interval> find() {
    if (windows_.size() < 3) return {};
    measureLasting();
    // The first stand out from what lasts at their delay.
    std::vector<Burst> passing = scatteredBursts([&](int block) { return backgroundAt(block); });
    std::vector<Burst> level = scatteredBursts([](int) { return kClearPower / 4; });
    if (passing.empty() && level.empty()) return {};
    std::tie(shortestPulse_, longestPulse_) = pulseLengths();
    markRecurring(passing);
    // A radar whose period divides ours keeps step. But an echo with a level envelope is as long as our own pulse.
    const auto mayBeEcho = [&](const Burst& burst) { return !isLevel(burst) || !hasAnotherLength(burst); };
    level.erase(std::remove_if(level.begin(), level.end(), mayBeEcho), level.end());
    const bool inStep = anyModel(level, [&](const Burst& model) {
      std::vector<Burst> alike;
      std::copy_if(level.begin(), level.end(), std::back_inserter(alike),
                   [&](const Burst& other) { return areAlike(model, other); });
      return placesOf(alike) >= kSureBursts && fillSegment(alike);
    });
    if (!inStep && !anyModel(passing, [&](const Burst& model) { return isOutOfStep(model, passing); })) return {};
    std::vector<Interval> found(level.begin(), level.end());
    for (const Burst& burst : passing) {
      if (!burst.recurs) found.push_back(burst);
    }
    for (Interval& burst : found)
      burst = {std::max(0, burst.from - kSkirtSamples), std::min(size_, burst.to + kSkirtSamples)};
    return found;
  }

 private:
  // None unless there are enough to show a transmitter.
  template <class Background>
  std::vector<Burst> scatteredBursts(Background backgroundOf) const {
    if (!anyHot(in_, backgroundOf)) return {};
    std::vector<Burst> bursts = burstsOver(backgroundOf);
    return bursts.size() >= kSureBursts && placesOf(bursts) >= kSureBursts ? bursts : std::vector<Burst>();
  }

  void markRecurring(std::vector<Burst>& bursts) const {
    const std::vector<int> shifts = echoShifts();
    for (Burst& burst : bursts) {
      burst.recurs = std::any_of(shifts.begin(), shifts.end(),
                                 [&](int shift) { return holdsLike(burst, shift) || holdsLike(burst, -shift); });
    }
  }

  // The different delays that the bursts begin at. Those of one echo begin at one.
  int placesOf(const std::vector<Burst>& bursts) const {
    std::vector<int> delays;
    for (const Burst& burst : bursts) delays.push_back(delayOf(burst.from));
    std::sort(delays.begin(), delays.end());
    int places = 0, reached = 0;
    for (int delay : delays) {
      if (delay >= reached) ++places, reached = delay + std::max(8, std::min(bursts[0].length(), longestPulse_) / 4);
    }
    return places;
  }

  // A transmitter's pulses come at a steady rate. Echoes that overlap beat, and so give bursts in clusters.
  bool fillSegment(const std::vector<Burst>& bursts) const {
    // The parts of a pulse on both sides of a window are close together too, so they do not count.
    std::vector<float> spacings;
    for (size_t n = 1; n < bursts.size(); ++n) {
      if (bursts[n].whole || bursts[n - 1].whole)
        spacings.push_back(static_cast<float>(bursts[n].from - bursts[n - 1].from));
    }
    return spacings.empty() ||
           static_cast<float>(bursts.size()) * quantile(spacings, 0.3) > 0.3f * static_cast<float>(size_);
  }

  bool isOutOfStep(const Burst& model, const std::vector<Burst>& bursts) const {
    std::vector<Burst> strays;
    size_t recurring = 0;
    for (const Burst& burst : bursts) {
      if (!areAlike(model, burst)) continue;
      if (burst.recurs)
        ++recurring;
      else
        strays.push_back(burst);
    }
    const bool sure = model.whole && hasAnotherLength(model) && isLevel(model);
    const int least = sure ? kSureBursts : model.power > kWeakPower ? kLeastBursts : kLeastWeakBursts;
    return strays.size() > recurring && placesOf(strays) >= least && fillSegment(strays);
  }

  bool hasAnotherLength(const Burst& burst) const {
    if (burst.length() > 1.25 * longestPulse_ + kSkirtSamples) return true;
    if (!burst.whole || burst.length() >= 0.75 * shortestPulse_ - kSkirtSamples) return false;
    // Where two echoes beat, the bright parts are short too, but have the rest of the echoes beside them.
    const int reach = longestPulse_ / 2;
    return !(meanPower({std::max(0, burst.from - reach), burst.from}) > burst.power / 5 ||
             meanPower({burst.to, std::min(size_, burst.to + reach)}) > burst.power / 5);
  }

  float sentPowerAt(int n) const {
    return std::norm(std::complex<float>(static_cast<int16_t>(in_.raw[n]), static_cast<float>(in_.raw[n] >> 16)));
  }
  float powerAt(int n) const {
    return (in_.segment.re[n] * in_.segment.re[n] + in_.segment.im[n] * in_.segment.im[n]) / in_.noise;
  }
  float backgroundAt(int block) const { return 1 + kFadingMargin * std::max(0.0f, lasting_[block] - kLastingPower); }

  // From the start of the last window. Before the first, the period is taken to be like the one after it.
  int delayOf(int sample) const {
    const auto next = std::partition_point(windows_.begin(), windows_.end(),
                                           [&](const Interval& window) { return window.from <= sample; });
    if (next != windows_.begin()) return sample - (next - 1)->from;
    return std::max(0, sample - windows_[0].from + windows_[1].from - windows_[0].from);
  }

  // The median power at each delay shows clutter and satellites, but not what comes at other delays each time.
  void measureLasting() {
    const int blocks = size_ / kGainBlock;
    std::vector<int> bins(blocks);
    std::vector<std::vector<float>> powers;
    for (int block = 0; block < blocks; ++block) {
      const size_t bin = bins[block] = delayOf(block * kGainBlock) / kGainBlock;
      if (bin + 2 > powers.size()) powers.resize(bin + 2);
      if (in_.blockCount[block] > 0) powers[bin].push_back(in_.blockEnergy[block] / in_.blockCount[block] / in_.noise);
    }
    std::vector<float> medians;
    for (std::vector<float>& own : powers) medians.push_back(own.size() < 3 ? 1 : quantile(own, 0.499));
    // A block lies anywhere within its bin, and so holds some of the neighbouring delays.
    for (int bin : bins) lasting_.push_back(std::max({medians[std::max(0, bin - 1)], medians[bin], medians[bin + 1]}));
  }

  template <class Background>
  std::vector<Burst> burstsOver(Background backgroundOf) const {
    std::vector<Burst> found;
    for (int from = 0; from < size_; ++from) {
      // Quiet blocks are passed over whole.
      const int block = from / kGainBlock;
      if (from % kGainBlock == 0 && block + 1 < size_ / kGainBlock &&
          std::max(in_.blockEnergy[block], in_.blockEnergy[block + 1]) <
              (0.4f + std::min(backgroundOf(block), backgroundOf(block + 1))) * kGainBlock * in_.noise) {
        from += kGainBlock - 1;
        continue;
      }
      float score = 0, best = 0;
      int to = from;
      for (int n = from; n < size_ && score >= 0 && score > best - kEndingFall; ++n) {
        score += std::min(powerAt(n) / backgroundOf(n / kGainBlock), kMostPower) - kStepPower;
        if (score > best) best = score, to = n + 1;
      }
      if (best > kLeastScore) found.push_back(trimmed({from, to}));
      from = std::max(from, to - 1);
    }
    return found;
  }

  float meanPower(Interval part) const {
    float energy = 0, count = 0;
    for (int n = part.from; n < part.to; ++n) energy += powerAt(n), count += in_.segment.valid[n];
    return count > 0 ? energy / count : NAN;
  }

  // The running sum takes in some noise at the ends of a strong burst.
  Burst trimmed(Interval part) const {
    const float least = std::min(meanPower(part) / 10, 2 * kMostPower);
    while (powerAt(part.from) < least) ++part.from;
    while (powerAt(part.to - 1) < least) --part.to;
    return {part, meanPower(part), isWhole(part)};
  }

  // From each window to the next, and to the next that holds a pulse of the same energy. An echo recurs after one.
  std::vector<int> echoShifts() const {
    std::vector<double> energies;
    for (const Interval& window : windows_) {
      double energy = 0;
      for (int n = window.from; n < window.to; ++n) energy += sentPowerAt(n);
      energies.push_back(energy);
    }
    std::vector<int> shifts;
    for (size_t n = 0; n + 1 < windows_.size(); ++n) {
      shifts.push_back(windows_[n + 1].from - windows_[n].from);
      for (size_t like = n + 1; like < std::min(windows_.size(), n + 1 + kMostKinds); ++like) {
        if (std::abs(energies[like] - energies[n]) > 0.2 * energies[n]) continue;
        shifts.push_back(windows_[like].from - windows_[n].from);
        break;
      }
    }
    std::sort(shifts.begin(), shifts.end());
    shifts.erase(std::unique(shifts.begin(), shifts.end()), shifts.end());
    return shifts;
  }

  // Whether every part of the burst is there too at this shift, if much weaker: an echo may fade from pulse to pulse.
  bool holdsLike(const Burst& burst, int shift) const {
    if (burst.from + shift < 0 || burst.to + shift > size_) return false;
    const int byStrength = static_cast<int>(std::min<float>(kMostPieces, burst.length() * (burst.power - 1) / 60));
    const int pieces = std::max(1, std::min(byStrength, burst.length() / kLeastPieceSamples));
    bool heard = false;
    for (int piece = 0; piece < pieces; ++piece) {
      const int from = burst.from + shift + burst.length() * piece / pieces;
      const int to = burst.from + shift + burst.length() * (piece + 1) / pieces;
      const float power = meanPower({from, to}), usual = std::max(1.0f, lasting_[(from + to) / 2 / kGainBlock]);
      if (power < usual + 0.3f * std::sqrt(std::max(0.0f, burst.power - 1))) return false;
      heard |= !std::isnan(power);
    }
    return heard;
  }

  // Of any unbroken part of a transmission, and of all that a window holds.
  std::pair<int, int> pulseLengths() const {
    int shortest = size_, longest = 0;
    for (const Interval& window : windows_) {
      if (window.to == size_) continue;
      double energy = 0;
      for (int n = window.from; n < window.to; ++n) energy += sentPowerAt(n);
      int first = -1, begun = -1, last = -1;
      for (int n = window.from; n < window.to; ++n) {
        if (sentPowerAt(n) < energy / window.length() / 4) continue;
        if (first < 0) first = begun = last = n;
        if (n - last > kDipSamples + 1) shortest = std::min(shortest, last + 1 - begun), begun = n;
        last = n;
      }
      shortest = std::min(shortest, last + 1 - begun);
      longest = std::max(longest, last + 1 - first);
    }
    return {shortest, longest};
  }

  bool isWhole(const Interval& burst) const {
    const int from = burst.from - kSkirtSamples, to = burst.to + kSkirtSamples;
    const auto valid = in_.segment.valid.begin();
    return from >= 0 && to <= size_ && std::find(valid + from, valid + to, 0.0f) == valid + to;
  }

  bool isLevel(const Burst& burst) const {
    int level = 0;
    for (int n = burst.from; n < burst.to; ++n) level += powerAt(n) > burst.power / 2 && powerAt(n) < 2 * burst.power;
    return burst.power > kClearPower && level >= kLevelShare * burst.length();
  }

  const Received& in_;
  const int size_;
  // Without one that began before the segment.
  std::vector<Interval> windows_;
  std::vector<float> lasting_;
  int shortestPulse_ = 0, longestPulse_ = 0;
};

}  // namespace

std::vector<Interval> findInterference(const Received& received) {
  return anyHot(received, [](int) { return 1.0f; }) ? Finder(received).find() : std::vector<Interval>();
}

}  // namespace shardwatch
