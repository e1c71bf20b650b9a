// The FMF and the MF of the report's Fig. 3.
#include "peak.h"
#include "quantile.h"
#include "sieve.h"

namespace shardwatch {
namespace {

constexpr int kNoiseValues = 48;
// Consecutive inputs lie pages apart in the echo, so it is asked for this many inputs ahead.
constexpr int kAhead = 16;

class Concatenated {
 public:
  Concatenated(const Stream& stream, const CoarseSearch& coarse, Workspace& workspace)
      : coarse_(coarse),
        products_(workspace.products),
        fft_(workspace.ffts.ofSize(coarse.fftSize)),
        binHz_(stream.sampleRateHz / coarse.sumBy / coarse.fftSize),
        maxBin_(static_cast<int>(coarse.maxDopplerHz / binHz_)),
        chirps_(stream, coarse, prepared(stream, coarse, workspace.products)) {
    planInputs();
    for (int position = 0; position < fft_.size(); ++position)
      masks_.push_back(std::abs(fft_.frequencyAt(position)) <= maxBin_ ? PeakSink::kWanted : 0);
  }

  // Without a sieve, every gate is transformed.
  Surface run(double baudSamples, Sieve* sieve) {
    Surface surface;
    const std::vector<float> weights = weighGates(coarse_, products_, surface);
    const float gain = quadGain_ * gains_.overall;
    surface.cells.reserve(surface.searchedGates);
    for (int gate = 0; gate < coarse_.gates.count;) {
      if (weights[gate] == 0) {
        ++gate;
        continue;
      }
      gate -= gate % 2;
      float rough[kStrip];
      bool kept[kStrip];
      sieve ? sieve->sift(gate, rough, kept) : void(std::fill_n(kept, kStrip, true));
      for (int first = 0; first < (sieve ? kStrip : kShorts); first += kShorts) {
        float powers[kShorts];
        int positions[kShorts];
        bool needed = false;
        for (int lane = 0; lane < kShorts; ++lane) needed |= kept[first + lane] && weights[gate + lane] > 0;
        if (needed) transform(gate).storeTo(powers, positions);
        for (int lane = 0; lane < kShorts; ++lane, ++gate) {
          if (weights[gate] == 0) continue;
          const bool exact = kept[first + lane];
          surface.profile[gate] = exact ? powers[lane] / (gain * gain) * weights[gate] : rough[first + lane];
          surface.cells.push_back({surface.profile[gate], 1, gate,
                                   exact ? static_cast<float>(fft_.frequencyAt(positions[lane]) * binHz_) : 0,
                                   coarse_.orbits.accelerationMS2[gate], 1});
        }
      }
    }
    estimateNoise(surface.cells, baudSamples);
    return surface;
  }

 private:
  static const Products& prepared(const Stream& stream, const CoarseSearch& coarse, Products& products) {
    products.prepareQuads(stream, coarse.blocks, coarse.blockCount, coarse.gates, 0, kStrip, coarse.sumBy, 0);
    return products;
  }

  void planInputs() {
    int filled = 0;
    for (int block = 0; block < coarse_.blockCount; ++block) filled += products_.points(block);
    dense_ = products_.quadsEach() == 1 && 4 * filled > 3 * fft_.size();
    if (!dense_) quadGain_ = std::floor((kUnit - 1) / static_cast<float>(products_.quadsEach())) / kUnit;
    std::vector<int> blockAt(fft_.size(), -1);
    std::vector<float> largest(fft_.size());
    float largestSum = 0;
    for (int block = 0; block < coarse_.blockCount; ++block) {
      const int slot = static_cast<int>(coarse_.blocks[block].slot);
      std::fill_n(&blockAt[slot], products_.points(block), block);
      std::fill_n(&largest[slot], products_.points(block), quadGain_ * products_.largestPoint());
      largestSum += quadGain_ * products_.largestSum(block);
    }
    gains_ = fft_.fit(std::move(largest), largestSum);
    for (int slot : fft_.readOrder(8)) {
      const int block = blockAt[slot];
      blocks_.push_back(std::max(block, 0));
      if (block >= 0) {
        points_.push_back(products_.list(block, slot - static_cast<int>(coarse_.blocks[block].slot)));
      } else {
        points_.push_back(dense_ ? products_.listZero() : -1);
      }
    }
    for (int n = 0; n < kAhead; ++n) products_.listZero();
  }

  Peaks transform(int gate) {
    const Points all = products_.at(gate);
    const Fixed* turns = chirps_.at(gate, gains_.input);
    const int *points = points_.data(), *blocks = blocks_.data();
    if (dense_) {
      fft_.begin([=](ptrdiff_t n) SW_LAMBDA {
        all.prefetch(n + kAhead);
        return all.only(n) * turns[blocks[n]];
      });
    } else {
      fft_.begin([=, multiplier = multiplierOf(quadGain_)](ptrdiff_t n)
                     SW_LAMBDA { return points[n] < 0 ? Fixed{} : all.sum(points[n], multiplier) * turns[blocks[n]]; });
    }
    const PeakSink sink{masks_.data()};
    return (maxBin_ < fft_.size() / 4 ? fft_.finish<Band::kInnerHalf>(sink) : fft_.finish<Band::kWhole>(sink)).peaks();
  }

  // The median of the neighbouring gates' peaks, against what noise gives (Eq. 2.24). It follows narrow clutter too.
  // The neighbours span ten bauds or more, so that a target's own peak, two bauds wide, does not pass for noise.
  void estimateNoise(std::vector<Cell>& cells, double baudSamples) const {
    const float usualPeak = static_cast<float>(std::log((2.0 * maxBin_ + 1) / M_LN2));
    const int count = static_cast<int>(cells.size());
    const double baudGates = baudSamples / coarse_.gates.step;
    if (count < std::max(16.0, 6 * baudGates)) return;
    const int stride = std::max(2, static_cast<int>(std::ceil(10 * baudGates / kNoiseValues))),
              span = kNoiseValues * stride;
    std::vector<float> near;
    for (int first = 0; first < count; first += span / 2) {
      near.clear();
      const int from = std::max(0, std::min(first - span / 4, count - span));
      for (int n = from; n < std::min(count, from + span); n += stride) near.push_back(cells[n].power);
      const float noise = std::max(1.0f, shrinkToNominal(quantile(near, 0.5) / usualPeak, 0.15f));
      for (int n = first; n < std::min(count, first + span / 2); ++n) cells[n].noise = noise;
    }
  }

  const CoarseSearch& coarse_;
  Products& products_;
  Fft<Fixed>& fft_;
  const double binHz_;
  const int maxBin_;
  // Every input is one quad, and the few that are empty cost less as zeros than as branches.
  bool dense_ = false;
  // Keeps the sum of several quads inside a short.
  float quadGain_ = 1;
  Fft<Fixed>::Gains gains_{};
  Chirps chirps_;
  // For each of the FFT's inputs, in its order: the number of its point, or -1 if it is left out; and its block.
  std::vector<int> points_, blocks_;
  std::vector<int32_t> masks_;
};

}  // namespace

Surface searchConcatenated(const Stream& stream, const CoarseSearch& coarse, double baudSamples, Workspace& workspace,
                           double floor) {
  Sieve sieve(stream, coarse, baudSamples, coarse.maySign ? floor : 0, workspace);
  return Concatenated(stream, coarse, workspace).run(baudSamples, sieve.works() ? &sieve : nullptr);
}

}  // namespace shardwatch
