#include "peak-interpolation.h"

#include <array>

namespace shardwatch {
namespace {

constexpr int kChunks = 12;
// The motions that are tried about the start. A tone's step is in turns over the window, and a bend's in turns from
// its centre to its ends. Midway between two, they lose 0.2 and 0.15 dB.
constexpr int kTones = 8, kBends = 5, kMotions = kTones * kBends, kPaddedMotions = roundUp(kMotions, kLanes);
constexpr double kToneTurns = 0.24, kBendTurns = 0.2;
// The ranges that are tried, in gates from the start.
constexpr int kRanges = 8, kPaddedRanges = roundUp(kRanges, kLanes);
constexpr float kRangeGates = 1.0f / 7;
// A peak that is any higher in the next bin is left to that bin's cell.
constexpr float kMaxNeighbour = 1;

double toneOf(int motion) { return (motion % kTones - (kTones - 1) / 2.0) * kToneTurns; }
double bendOf(int motion) { return (motion / kTones - kBends / 2) * kBendTurns; }

// What each motion turns a chunk by. The padding is zero.
struct Turns {
  float re[kPaddedMotions], im[kPaddedMotions];
};

const std::array<Turns, kChunks> kTurns = [] {
  std::array<Turns, kChunks> all{};
  for (int chunk = 0; chunk < kChunks; ++chunk) {
    const double time = (chunk + 0.5) / kChunks - 0.5;
    for (int motion = 0; motion < kMotions; ++motion) {
      const double angle = 2 * M_PI * (4 * bendOf(motion) * time - toneOf(motion)) * time;
      all[chunk].re[motion] = static_cast<float>(std::cos(angle));
      all[chunk].im[motion] = static_cast<float>(std::sin(angle));
    }
  }
  return all;
}();

SW_INLINE Complex times(Complex a, Complex b) { return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }

}  // namespace

PeakInterpolator::PeakInterpolator(const Stream& stream, const CoarseSearch& coarse, const Rows& rows, int trains,
                                   const Part& part, double lengthS, double baudSamples)
    : coarse_(coarse),
      rows_(rows),
      lengthS_(lengthS),
      correlation_(static_cast<float>(std::max(0.0, 1 - coarse.gates.step / baudSamples))),
      bins_(rows.bins()) {
  for (int train = 0; train < trains; ++train) {
    float largest[kChunks] = {};
    for (int pulse = part.firstPulse; pulse < part.endPulse; ++pulse) {
      const Block& block = coarse.blocks[pulse];
      if (static_cast<int>(block.train) != train) continue;
      const double s = rows.secondsOf(pulse) - part.centreS;
      const int chunk = static_cast<int>(std::clamp((s / lengthS + 0.5) * kChunks, 0.0, kChunks - 1.0));
      pulses_.push_back(pulse);
      chunks_.push_back(chunk);
      slotsS_.push_back(static_cast<float>(s - block.lateSamples / stream.sampleRateHz));
      turnsPerMS2_.push_back(rows.turnsPerMS2(pulse, part.centreS));
      samples_ += static_cast<float>(block.pulse.length);
      hasOddPulses_ |= rows.isOdd(pulse);
      largest[chunk] += rows.largest(pulse) + 1;
      gain_ = std::min(gain_, (kMaxFixed / 2) / largest[chunk]);
    }
    ends_.push_back(static_cast<int>(pulses_.size()));
  }
  const double halfAngle = M_PI * samples_ / (static_cast<double>(pulses_.size()) * coarse.sumBy * coarse.fftSize);
  binCorrelation_ = pulses_.empty() ? 0 : static_cast<float>(std::min(0.9, std::sin(halfAngle) / halfAngle));
  factors_.resize(roundUp(static_cast<int>(pulses_.size()), kLanes));
  slotsS_.resize(factors_.size());
  turnsPerMS2_.resize(factors_.size());
}

PeakInterpolator::Bin PeakInterpolator::layOut(int index) const {
  Bin bin;
  bin.turns.resize(factors_.size());
  bin.offsets.resize(factors_.size());
  int n = 0;
  for (int end : ends_) {
    if (n == end) continue;
    const Lanes perGate = phasor(splat(fractionOfTurn(rows_.turnsPerGate(index, pulses_[n]))));
    double points = 0;
    for (int own = n; own < end; ++own) points += coarse_.blocks[pulses_[own]].pulse.length / coarse_.sumBy;
    const Lanes perBin = phasor(splat(static_cast<float>((points / (end - n) - 1) / 2 / coarse_.fftSize)));
    Train& train = bin.trains.emplace_back(Train{{}, {perGate.re[0], perGate.im[0]}, {perBin.re[0], perBin.im[0]}});
    while (n < end) {
      Run run{0, chunks_[n], 0, 0, {}};
      for (const int walk = rows_.walkOf(index, pulses_[n]);
           n < end && chunks_[n] == run.chunk && rows_.walkOf(index, pulses_[n]) == walk; ++n) {
        const int pulse = pulses_[n];
        const float share = static_cast<float>(coarse_.blocks[pulse].pulse.length) / samples_;
        bin.turns[n] = rows_.turnsOf(index, pulse);
        bin.offsets[n] = rows_.offset(index, pulse);
        run.share += share;
        run.beyond += share * rows_.beyondWalk(index, pulse);
      }
      run.end = n;
      run.beyond /= run.share;
      train.runs.push_back(run);
    }
  }
  return bin;
}

void PeakInterpolator::setFactors(const Bin& bin, float fineHz, float accelerationMS2) {
  for (size_t n = 0; n < factors_.size(); n += kLanes) {
    const Floats turns = load<Floats>(&bin.turns[n]) + load<Floats>(&turnsPerMS2_[n]) * accelerationMS2 -
                         load<Floats>(&slotsS_[n]) * fineHz;
    storeFactors(&factors_[n], coarsePhasor(turns) * splat(gain_));
  }
}

// The first three lanes are the gates.
void PeakInterpolator::sumRuns(Bin& bin, Rows::Reader rows) const {
  const int* offsets = bin.offsets.data();
  const Factor* factors = factors_.data();
  int n = 0;
  for (Train& train : bin.trains) {
    for (Run& run : train.runs) {
      Fixed sum{};
      for (const int end = run.end; n < end; ++n) sum = sum + rows(offsets[n]) * factors[n];
      auto at = [&](int lane) { return Complex{static_cast<float>(sum.re[lane]), static_cast<float>(sum.im[lane])}; };
      run.sums[0] = times(at(0), {train.perGate.re, -train.perGate.im});
      run.sums[1] = at(1);
      run.sums[2] = times(at(2), train.perGate);
    }
  }
}

int PeakInterpolator::bestMotion(const Bin& bin) const {
  constexpr int kVectors = kPaddedMotions / kLanes;
  Floats magnitudes[kVectors] = {};
  for (const Train& train : bin.trains) {
    Complex chunks[kChunks] = {};
    for (const Run& run : train.runs) {
      chunks[run.chunk].re += run.sums[1].re;
      chunks[run.chunk].im += run.sums[1].im;
    }
    for (int n = 0; n < kVectors; ++n) {
      Lanes sums[2] = {};
      SW_UNROLL for (int chunk = 0; chunk < kChunks; ++chunk) {
        const Lanes turn{load<Floats>(&kTurns[chunk].re[n * kLanes]), load<Floats>(&kTurns[chunk].im[n * kLanes])};
        sums[chunk % 2] = plusProduct(sums[chunk % 2], turn, chunks[chunk]);
      }
      magnitudes[n] += squareRoot(power(sums[0] + sums[1]));
    }
  }
  float highest;
  return placeOfHighest(magnitudes, highest);
}

// An echo between two gates is best matched by a mean of both, whose noise is then less than either's.
InterpolatedPeak PeakInterpolator::bestRange(const Bin& bin, int motion) const {
  constexpr int kVectors = kPaddedRanges / kLanes;
  Floats powers[kVectors]{};
  for (int n = 0; n < kVectors; ++n) {
    const Floats place = laneNumbers() + static_cast<float>(n * kLanes), gates = place * kRangeGates - 0.5f;
    Floats magnitude{}, lessNoise{};
    for (const Train& train : bin.trains) {
      Lanes sum{};
      for (const Run& run : train.runs) {
        const Floats after = larger(gates + run.beyond, Floats{}), before = after - (gates + run.beyond),
                     own = 1 - after - before;
        const Lanes mean{before * run.sums[0].re + own * run.sums[1].re + after * run.sums[2].re,
                         before * run.sums[0].im + own * run.sums[1].im + after * run.sums[2].im};
        sum = plusProduct(sum, mean, {kTurns[run.chunk].re[motion], kTurns[run.chunk].im[motion]});
        lessNoise += run.share * own * (1 - own);
      }
      magnitude += squareRoot(power(sum));
    }
    powers[n] = keepWhere(place < kRanges, magnitude * magnitude / (1 - 2 * (1 - correlation_) * lessNoise));
  }
  float highest;
  const int place = placeOfHighest(powers, highest);
  return {highest, {}, static_cast<float>(place) * kRangeGates - 0.5f};
}

Complex PeakInterpolator::totalOf(const Train& train, int motion, float gates) {
  Complex total{};
  for (const Run& run : train.runs) {
    const float share = std::abs(gates + run.beyond);
    const Complex own = run.sums[1], other = run.sums[gates + run.beyond > 0 ? 2 : 0];
    const Complex turned = times({own.re + share * (other.re - own.re), own.im + share * (other.im - own.im)},
                                 {kTurns[run.chunk].re[motion], kTurns[run.chunk].im[motion]});
    total = {total.re + turned.re, total.im + turned.im};
  }
  return total;
}

// Likewise between two bins. That also tells the velocity's alias.
void PeakInterpolator::weighNeighbours(int index, int gate, int motion, InterpolatedPeak& top) {
  Bin& bin = bins_[index];
  auto sizeOf = [](Complex value) { return std::sqrt(value.re * value.re + value.im * value.im) + 1e-9f; };
  float magnitude = 0;
  for (Train& train : bin.trains) magnitude += sizeOf(train.total = totalOf(train, motion, top.gates));
  const float rho = binCorrelation_;
  float ratio = rho, towards = 0;
  for (int side : {-1, 1}) {
    if (!rows_.holds(index + side, hasOddPulses_)) continue;
    sumRuns(bin, rows_.reader(index + side, gate - 1));
    float along = 0;
    for (const Train& train : bin.trains) {
      const Complex other =
          times(totalOf(train, motion, top.gates), {train.perBin.re, static_cast<float>(side) * train.perBin.im});
      along += (other.re * train.total.re + other.im * train.total.im) / sizeOf(train.total);
    }
    if (along > ratio * magnitude)
      ratio = std::min(kMaxNeighbour, along / magnitude), towards = static_cast<float>(side);
  }
  top.power *= 1 + (ratio - rho) * (ratio - rho) / (1 - rho * rho);
  top.bins = towards * (ratio - rho) / ((1 - rho) * (1 + ratio));
}

InterpolatedPeak PeakInterpolator::interpolate(int index, int gate, Motion start, float floor) {
  if (pulses_.empty()) return {0, start, 0};
  Bin& bin = bins_[index];
  if (bin.trains.empty()) bin = layOut(index);
  setFactors(bin, static_cast<float>(start.fineHz), static_cast<float>(start.accelerationMS2));
  sumRuns(bin, rows_.reader(index, gate - 1));
  const int motion = bestMotion(bin);
  InterpolatedPeak top = bestRange(bin, motion);
  top.power *= static_cast<float>(rows_.samples()) / (samples_ * gain_ * gain_);
  if (top.power > floor) weighNeighbours(index, gate, motion, top);
  top.motion = {start.fineHz + toneOf(motion) / lengthS_,
                start.accelerationMS2 + 8 * bendOf(motion) * rows_.halfWavelengthM() / (lengthS_ * lengthS_)};
  return top;
}

}  // namespace shardwatch
