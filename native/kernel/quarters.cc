#include "quarters.h"

#include <tuple>

namespace shardwatch {
namespace {

// Between the motions that are tried: turns over the window, and turns of the outer quarters against the inner.
constexpr double kToneTurns = 0.48, kBendTurns = 0.18;
// A strong echo or clutter lifts any number of lines. A group of gates has at most so many times its usual count.
constexpr float kMostLines = 3;

// The middle of a quarter, in quarters from the window's.
constexpr float middleOf(int part) { return static_cast<float>(part) - 1.5f; }
constexpr int offsetIn(int part, int slope, int kink) { return part * slope + (part < 2 ? 0 : kink); }
// A straight line that is fitted to a kinked one is steeper by this share of the kink.
constexpr float kKinkSlope = 0.4f;

double sinc(double x) { return x == 0 ? 1 : std::sin(M_PI * x) / (M_PI * x); }

// What the sum of so many magnitudes of noise, each of unit power, exceeds with this chance.
float quantileOfSum(float count, float chance) {
  const float surprise = -std::log(std::min(chance, 0.1f));
  const float normal = std::sqrt(2 * surprise - std::log(4 * static_cast<float>(M_PI) * surprise));
  // Rayleigh's mean, deviation and skewness, in Cornish and Fisher's series.
  return 0.886f * count + 0.463f * (std::sqrt(count) * normal + 0.631f * (normal * normal - 1) / 6);
}

template <class Vector>
SW_INLINE int laneOf(const Vector& vector, int lane) {
  return load<int16_t>(reinterpret_cast<const char*>(&vector) + 2 * lane);
}

}  // namespace

Quarters::Quarters(Windows& parts, int trains, double hzPerMS2)
    : parts_(parts),
      trains_(trains),
      size_(parts.size()),
      hzPerMS2_(hzPerMS2),
      share_(trains == 1 ? 1 : trainsShare(trains)),
      spectra_(static_cast<size_t>(kVectors) * kParts * trains * size_),
      highest_(size_) {
  setWeights();
}

Quarters::Offset Quarters::offsetOf(int motion) const {
  const double filled = parts_.filledShare();
  return {(motion % kTones - (kTones - 1) / 2.0) * kToneTurns / (kParts * filled),
          (motion / kTones - (kBends - 1) / 2.0) * kBendTurns / filled};
}

// A spectrum is read between its points by least squares, with weights that leave the noise as it is.
void Quarters::setWeights() {
  const double filled = parts_.filledShare();
  // How alike the noise is at neighbouring points, and at the outer two. The diagonal holds some rounding as well.
  const double near = sinc(filled), far = sinc(2 * filled), own = 1.002;
  for (int kink = -1; kink <= 1; ++kink) {
    for (int part = 0; part < kParts; ++part) {
      Weights& weights = weights_[kink + 1][part];
      const double middle = middleOf(part), onLine = kink * (0.5 + kKinkSlope * middle) - offsetIn(part, 0, kink);
      for (int motion = 0; motion < kMotions; ++motion) {
        const Offset offset = offsetOf(motion);
        const double at = onLine + offset.points + offset.slope * middle;
        const double before = sinc(filled * (at + 1)), here = sinc(filled * at), after = sinc(filled * (at - 1));
        const double even = (own * (before + after) / 2 - near * here) / (own * (own + far) - 2 * near * near);
        const double odd = (after - before) / 2 / (own - far);
        const double taps[] = {even - odd, (here - 2 * near * even) / own, even + odd};
        const double variance = taps[0] * before + taps[1] * here + taps[2] * after;
        for (int tap = 0; tap < kTaps; ++tap)
          weights.taps[tap][motion] = static_cast<float>(taps[tap] / std::sqrt(variance));
        const double angle = -2 * M_PI * filled * middle * (offset.points + offset.slope * middle / 2);
        weights.re[motion] = static_cast<float>(std::cos(angle));
        weights.im[motion] = static_cast<float>(std::sin(angle));
      }
    }
  }
}

// A quarter at a time, while its rows are in the first cache.
void Quarters::transform(int window, int bin) {
  for (int part = 0; part < kParts; ++part) {
    for (int vector = 0; vector < kVectors; ++vector) {
      Shorts* magnitudes = &magnitudes_[(vector * kParts + part) * pitch_];
      parts_.findSpectra(kParts * window + part, bin, vector * kShorts, -offsetIn(part, firstSlope_, -1),
                         &spectra_[(vector * kParts + part) * trains_ * size_], magnitudes);
      for (int n = 0; n < offsetIn(part, slopes_ - 1, 2); ++n) magnitudes[size_ + n] = magnitudes[n];
    }
  }
}

void Quarters::sumMagnitudes(const Shorts* magnitudes) {
  const int size = size_;
  Shorts* highest = highest_.data();
  std::fill(highest, highest + size, Shorts{});
  for (int slope = 0; slope < slopes_; ++slope) {
    auto from = [&](int part) { return magnitudes + part * (pitch_ + slope); };
    const Shorts *first = from(0), *second = from(1), *third = from(2), *fourth = from(3);
    Shorts lower = meanOf(third[0], fourth[0]), straight = meanOf(third[1], fourth[1]);
    _Pragma("GCC unroll 4") for (int n = 0; n < size; ++n) {
      const Shorts higher = meanOf(third[n + 2], fourth[n + 2]);
      highest[n] = larger(highest[n], meanOf(meanOf(first[n], second[n]), larger(larger(lower, straight), higher)));
      lower = straight;
      straight = higher;
    }
  }
}

// The lines over the floors, each with its best kink. Noise moves a faint echo's highest line off the true one, so
// those beside a higher one count as well. False if it gave up at so many.
bool Quarters::listLines(const Shorts* magnitudes, Shorts floors, size_t limit) {
  lines_.clear();
  for (int point = 0; point < size_; ++point) {
    if (lines_.size() > limit) return false;
    for (uint32_t lanes = bitsOf(highest_[point] > floors); lanes; lanes &= lanes - 1) {
      const int lane = __builtin_ctz(lanes), floor = kParts * laneOf(floors, lane);
      for (int slope = 0; slope < slopes_; ++slope) {
        auto at = [&](int part, int later) {
          return laneOf(magnitudes[part * (pitch_ + slope) + point + later], lane);
        };
        // The kink travels through the maximum in the low bits.
        int late = 0;
        SW_UNROLL for (int kink = 0; kink < kKinks; ++kink) {
          const unsigned drift = kKinks * (firstSlope_ + slope) + kink - 1 - firstDrift_;
          late = std::max(late, drift < static_cast<unsigned>(drifts_) ? (at(2, kink) + at(3, kink)) << 2 | kink : 0);
        }
        const int magnitude = at(0, 0) + at(1, 0) + (late >> 2);
        if (magnitude >= floor) lines_.push_back({lane, point, firstSlope_ + slope, (late & 3) - 1, magnitude});
      }
    }
  }
  return true;
}

// Raises each group's floors for as long as twice so many points stay over them.
Shorts Quarters::raised(Shorts floors, size_t most) const {
  for (bool rising = true; rising;) {
    const Shorts step = (floors >> 3) + 1, higher = floors + (step & (floors < INT16_MAX - step));
    Shorts counts{};
    for (const Shorts own : highest_) counts -= own > higher;
    rising = false;
    for (int first = 0; first < kShorts; first += kGroup) {
      size_t count = 0;
      for (int lane = first; lane < first + kGroup; ++lane) count += counts[lane];
      for (int lane = first; count >= 2 * most && lane < first + kGroup; ++lane) {
        rising |= floors[lane] < higher[lane];
        floors[lane] = higher[lane];
      }
    }
  }
  return floors;
}

// So many of each group of gates. Ties go by place, so that the choice is the same with any vectors.
void Quarters::keepHighestLines(size_t most) {
  auto isHigher = [](const Line& a, const Line& b) {
    if (a.magnitude != b.magnitude) return a.magnitude > b.magnitude;
    return std::tie(a.point, a.lane, a.slope) < std::tie(b.point, b.lane, b.slope);
  };
  auto kept = lines_.begin();
  for (int group = 0; group < kShorts / kGroup; ++group) {
    const auto end = std::partition(kept, lines_.end(), [=](const Line& line) { return line.lane / kGroup == group; });
    const auto last = kept + std::min<ptrdiff_t>(end - kept, most);
    std::nth_element(kept, last, end, isHigher);
    const ptrdiff_t count = last - lines_.begin();
    lines_.erase(last, end);
    kept = lines_.begin() + count;
  }
}

// Gives the highest magnitude over the motions about the line. The first lanes stand for the quarters.
float Quarters::sumInPhase(int window, const Fixed* spectra, const Line& line, Motion& motion) const {
  const int slope = line.slope, kink = line.kink;
  const double lineSlope = slope + kKinkSlope * kink, middlePoint = line.point + 1.5 * slope + 0.5 * kink;
  const Weights* weights = weights_[kink + 1];
  Floats magnitudes[kMotions / kLanes] = {};
  for (int train = 0; train < trains_; ++train) {
    Lanes taps[kTaps] = {};
    Floats turns{}, perPoint{};
    SW_UNROLL for (int part = 0; part < kParts; ++part) {
      const int point = line.point + offsetIn(part, slope, kink);
      const double centre = parts_.centreShare(kParts * window + part, train), middle = middleOf(part);
      // To the quarter's middle, and from there back along the line to the window's.
      turns[part] =
          fractionOfTurn(point * centre - parts_.filledShare() * middle * (middlePoint + lineSlope * middle / 2));
      perPoint[part] = static_cast<float>(centre);
      SW_UNROLL for (int tap = 0; tap < kTaps; ++tap) {
        const Fixed& value = spectra[(part * trains_ + train) * size_ + parts_.positionOf(point + tap - 1)];
        taps[tap].re[part] = static_cast<float>(laneOf(value.re, line.lane));
        taps[tap].im[part] = static_cast<float>(laneOf(value.im, line.lane));
      }
    }
    const Lanes turn = coarsePhasor(turns), step = coarsePhasor(perPoint);
    taps[0] = taps[0] * timesConjugate(turn, step);
    taps[1] = taps[1] * turn;
    taps[2] = taps[2] * (turn * step);
    Lanes sums[kMotions / kLanes] = {};
    _Pragma("GCC unroll 1") for (int part = 0; part < kParts; ++part) {
      const Weights& own = weights[part];
      SW_UNROLL for (int n = 0; n < kMotions; n += kLanes) {
        Lanes value{};
        SW_UNROLL for (int tap = 0; tap < kTaps; ++tap) value =
            value + Lanes{splat(taps[tap].re[part]), splat(taps[tap].im[part])} * load<Floats>(&own.taps[tap][n]);
        sums[n / kLanes] = sums[n / kLanes] + value * Lanes{load<Floats>(&own.re[n]), load<Floats>(&own.im[n])};
      }
    }
    for (int n = 0; n < kMotions / kLanes; ++n) magnitudes[n] += squareRoot(power(sums[n]));
  }
  float highest;
  const Offset offset = offsetOf(placeOfHighest(magnitudes, highest));
  motion = {(middlePoint + offset.points) * parts_.stepHz(), -(lineSlope + offset.slope) * parts_.stepHz() / hzPerMS2_};
  return highest;
}

void Quarters::findPeaks(int window, int bin, float baseMS2, Orbits::Limits limits, Sieve sieve, float* powers,
                         Motion* motions) {
  auto driftOf = [&](double accelerationMS2) {
    const double slope = std::clamp(-accelerationMS2 * hzPerMS2_ / parts_.stepHz(), -1e8, 1e8);
    return static_cast<int>(nearestWhole(kKinks * slope));
  };
  auto slopeOf = [](int drift) { return static_cast<int>(nearestWhole(static_cast<double>(drift) / kKinks)); };
  firstDrift_ = driftOf(limits.highMS2);
  drifts_ = std::clamp(driftOf(limits.lowMS2) - firstDrift_ + 1, 1, kKinks * size_);
  firstSlope_ = slopeOf(firstDrift_);
  slopes_ = slopeOf(firstDrift_ + drifts_ - 1) - firstSlope_ + 1;
  pitch_ = size_ + offsetIn(kParts - 1, slopes_, 0);
  magnitudes_.resize(std::max<size_t>(magnitudes_.size(), kVectors * kParts * pitch_));
  // The quarters' noise powers add, and their scales are the reciprocals.
  float noiseShare = 0;
  for (int part = kParts * window; part < kParts * (window + 1); ++part) {
    parts_.prepare(part, bin, baseMS2);
    if (parts_.scale(part) > 0) noiseShare += 1 / parts_.scale(part);
  }
  // Never 0, which stands for a gate that was left out.
  std::fill_n(powers, kStrip, 1e-3f);
  std::fill_n(motions, kStrip, Motion{0, baseMS2});
  if (noiseShare == 0) return;
  transform(window, bin);

  const float count = kParts * sieve.effectiveTrains, lines = static_cast<float>(points()) / kParts;
  const float floor = quantileOfSum(count, sieve.linesPerGate / lines) * std::sqrt(noiseShare / count);
  const size_t most = static_cast<size_t>(kMostLines * kGroup * sieve.linesPerGate) + kGroup;
  for (int first = 0; first < kStrip; first += kShorts) {
    int16_t floors[kShorts];
    for (int lane = 0; lane < kShorts; ++lane) {
      // Each of the two means rounds up by a quarter.
      const float noise = sieve.noise[first + lane],
                  own = floor * (share_ * kRoughGain / kParts) * std::sqrt(noise) + 0.5f;
      floors[lane] = static_cast<int16_t>(noise > 0 ? std::min(own, kMaxFixed) : INT16_MAX);
    }
    const int firstPart = first / kShorts * kParts;
    sumMagnitudes(&magnitudes_[firstPart * pitch_]);
    if (!listLines(&magnitudes_[firstPart * pitch_], load<Shorts>(floors), 2 * most * kShorts / kGroup))
      listLines(&magnitudes_[firstPart * pitch_], raised(load<Shorts>(floors), most), SIZE_MAX);
    if (lines_.size() > most) keepHighestLines(most);
    for (const Line& line : lines_) {
      Motion motion;
      const float magnitude = sumInPhase(window, &spectra_[firstPart * trains_ * size_], line, motion),
                  power = magnitude * magnitude / noiseShare;
      if (power <= powers[first + line.lane]) continue;
      powers[first + line.lane] = power;
      motions[first + line.lane] = motion;
    }
  }
}

}  // namespace shardwatch
