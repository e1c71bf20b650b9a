// Steady carriers. The match function spreads one over a code's whole bandwidth, where it would hide faint targets.
#include <algorithm>
#include <complex>

#include "condition.h"

namespace shardwatch {
namespace {

using Value = std::complex<double>;

constexpr int kStretch = 256, kStretches = 16;
constexpr int kMixBlock = 64, kFitBlocks = 64;

struct PowerSink : PlainSink {
  float* out;
  SW_INLINE void take(int position, int k, Lanes value) const {
    store(out + (position + k) * kStretches, power(value));
  }
};

// Looks in short stretches all over the segment for a line that stands out in nearly all: an echo is in only a few.
bool findLine(const Segment& segment, Fft<Lanes>& fft, double& turnsPerSample) {
  int starts[kStretches];
  const int share = segment.size() / kStretches;
  for (int stretch = 0; stretch < kStretches; ++stretch) {
    int start = stretch * share;
    auto usable = [&] { return segment.valid[start] * segment.valid[start + 64] * segment.valid[start + 128] > 0; };
    while (start + 64 + kStretch <= segment.size() && !usable()) start += 64;
    starts[stretch] = start;
  }
  std::vector<float> spectra(kStretch * kStretches);
  const std::vector<int> order = fft.readOrder(8);
  for (int first = 0; first < kStretches; first += kLanes) {
    fft.begin([&](ptrdiff_t n) __attribute__((noinline)) {
      Lanes value{};
      for (int lane = 0; lane < kLanes; ++lane) {
        value.re[lane] = segment.re[starts[first + lane] + order[n]];
        value.im[lane] = segment.im[starts[first + lane] + order[n]];
      }
      return value;
    });
    fft.finish<Band::kWhole>(PowerSink{{}, &spectra[first]});
  }
  // The mean of the weaker half over the stretches.
  std::vector<float> steady(kStretch);
  for (int position = 0; position < kStretch; ++position) {
    const float* powers = &spectra[position * kStretches];
    Floats sum{};
    for (int first = 0; first < kStretches; first += kLanes) {
      const Floats own = load<Floats>(powers + first);
      Ints rank{};
      for (int other = 0; other < kStretches; ++other) rank -= own > powers[other];
      sum += keepWhere(rank < kStretches / 2, own);
    }
    steady[position] = sumOfLanes(sum);
  }
  const auto best = std::max_element(steady.begin(), steady.end());
  turnsPerSample = static_cast<double>(fft.frequencyAt(static_cast<int>(best - steady.begin()))) / kStretch;
  const float peak = *best;
  return peak > 8 * quantile(steady, 0.5);
}

template <class Visit>
void forEachVector(const Segment& segment, double turnsPerSample, Visit visit) {
  for (int n = 0; n < segment.size(); n += kLanes) {
    visit(n, phasor(fractionOfTurn(turnsPerSample * n) + laneNumbers() * static_cast<float>(turnsPerSample)));
  }
}

// Block sums after mixing down, weighted so that spikes and strong echoes count for little.
struct Mixed {
  std::vector<Value> sums;
  std::vector<double> weights;
};

Mixed mixDown(const Segment& segment, double turnsPerSample) {
  Mixed mixed;
  std::vector<float> powers;
  Lanes sum{};
  Floats energy{}, count{};
  forEachVector(segment, turnsPerSample, [&](int n, Lanes tone) {
    sum = sum + timesConjugate(segment.at(n), tone);
    energy += power(segment.at(n));
    count += segment.validAt(n);
    if ((n + kLanes) % kMixBlock) return;
    mixed.sums.emplace_back(sumOfLanes(sum.re), sumOfLanes(sum.im));
    mixed.weights.push_back(sumOfLanes(count));
    powers.push_back(sumOfLanes(energy) / std::max(1.0f, sumOfLanes(count)));
    sum = Lanes{};
    energy = count = Floats{};
  });
  std::vector<float> present;
  std::copy_if(powers.begin(), powers.end(), std::back_inserter(present), [](float value) { return value > 0; });
  const float usual = present.empty() ? 1 : 2 * quantile(present, 0.5);
  for (size_t block = 0; block < powers.size(); ++block) {
    const double weight = powers[block] > usual ? usual / powers[block] : 1.0;
    mixed.sums[block] *= weight;
    mixed.weights[block] *= weight;
  }
  return mixed;
}

// The rest of the frequency, from the phase advance over ever longer lags.
double fineTurnsPerBlock(const std::vector<Value>& sums) {
  double turns = 0;
  for (size_t lag = 1; lag <= sums.size() / 2; lag *= 2) {
    Value advance;
    for (size_t block = lag; block < sums.size(); ++block) advance += sums[block] * std::conj(sums[block - lag]);
    const double span = 2 * M_PI * static_cast<double>(lag);
    turns += std::arg(advance * std::polar(1.0, -span * turns)) / span;
  }
  return turns;
}

}  // namespace

bool removeTone(Segment& segment, FftCache<Lanes>& ffts, double& turnsPerSample) {
  if (!findLine(segment, ffts.ofSize(kStretch), turnsPerSample)) return false;
  turnsPerSample += fineTurnsPerBlock(mixDown(segment, turnsPerSample).sums) / kMixBlock;

  // The amplitude is a running mean, which follows a carrier that drifts or fades.
  const Mixed mixed = mixDown(segment, turnsPerSample);
  const int blocks = static_cast<int>(mixed.sums.size());
  std::vector<Value> sums(blocks + 1);
  std::vector<double> weights(blocks + 1);
  for (int block = 0; block < blocks; ++block) {
    sums[block + 1] = sums[block] + mixed.sums[block];
    weights[block + 1] = weights[block] + mixed.weights[block];
  }
  std::vector<Complex> amplitudes(blocks);
  double tonePower = 0;
  for (int block = 0; block < blocks; ++block) {
    const int from = std::max(0, block - kFitBlocks), to = std::min(blocks, block + kFitBlocks + 1);
    const Value amplitude = (sums[to] - sums[from]) / std::max(1.0, weights[to] - weights[from]);
    amplitudes[block] = {static_cast<float>(amplitude.real()), static_cast<float>(amplitude.imag())};
    tonePower += std::norm(amplitude) * mixed.weights[block];
  }
  // Narrow clutter also makes a line, but does not keep its phase from block to block.
  double linePower = 0;
  for (int block = 0; block < blocks; ++block) {
    if (mixed.weights[block] > 0) linePower += std::norm(mixed.sums[block]) / mixed.weights[block];
  }
  if (tonePower < 0.1 * linePower) return false;
  forEachVector(segment, turnsPerSample, [&](int n, Lanes tone) {
    segment.put(n, segment.at(n) - tone * amplitudes[n / kMixBlock] * segment.validAt(n));
  });
  return true;
}

}  // namespace shardwatch
