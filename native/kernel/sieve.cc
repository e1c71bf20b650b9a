#include "sieve.h"

#include "echo.h"
#include "peak.h"

namespace shardwatch {
namespace {

// The longer sums dim the higher frequencies, by up to 0.7, 1.6 and 3 dB, so those pass at lower shares of the floor.
constexpr float kFloorShares[] = {0.51f, 0.455f, 0.41f};
constexpr int kBandEighths[] = {4, 2, 2};
// If noise alone would pass more often than this in a tile, the sieve saves little.
constexpr double kMostPassed = 1;
// A point that is summed in full is not dimmed as the FMF's is, and so has other noise.
constexpr float kFullShare = 0.55f;
// One that the sieve finds this high is kept without that.
constexpr float kSureShare = 0.65f;
constexpr int kLeastSize = 512, kMostSize = 1 << 15, kLeastPoints = 16;

struct BandSink : PlainSink {
  Shorts tops[3];

  // The last butterfly's output is the frequency's top digit.
  SW_INLINE void take(int, int k, Fixed value) {
    Shorts& top = tops[std::max(0, std::min(k, kRadix - 1 - k) - 1)];
    top = larger(top, roughMagnitude(value));
  }
};

}  // namespace

Sieve::Sieve(const Stream& stream, const CoarseSearch& coarse, double baudSamples, double floor, Workspace& workspace)
    : stream_(stream),
      whole_(coarse),
      floor_(static_cast<float>(floor)),
      coarse_(coarse),
      products_(workspace.sieveProducts),
      sums_(workspace.spectra) {
  coarse_.sumBy *= 2;
  coarse_.fftSize /= 2;
  const double eighths = 16 * coarse.maxDopplerHz * coarse_.sumBy / stream.sampleRateHz;
  double passed = 0;
  for (int covered = 0; bands_ < kBands && covered < eighths; covered += kBandEighths[bands_++]) {
    floors_[bands_] = kFloorShares[bands_] * static_cast<float>(floor);
    passed += kTile * coarse_.fftSize / 8 * kBandEighths[bands_] * std::exp(-floors_[bands_]);
  }
  if (coarse.fftSize < kLeastSize || coarse.fftSize > kMostSize || eighths > 8 || passed > kMostPassed ||
      !halveBlocks() ||
      !products_.prepareSigns(stream, coarse_.blocks, coarse_.blockCount, coarse.gates, 0, kStrip, coarse_.sumBy, 0,
                              baudSamples) ||
      products_.signGroups() > 1)
    return;
  fft_ = &workspace.ffts.ofSize(coarse_.fftSize);
  planInputs();
  chirps_.emplace(stream, coarse_, products_);
}

// A block that starts in mid-point gives up its first samples.
bool Sieve::halveBlocks() {
  double points = 0;
  for (int index = 0; index < whole_.blockCount; ++index) {
    Block block = whole_.blocks[index];
    const int odd = static_cast<int>(block.slot) % 2;
    block.pulse.start += odd * whole_.sumBy;
    block.pulse.length -= odd * whole_.sumBy;
    block.pulse.carrierHz = whole_.meanCarrierHz;
    block.slot = (block.slot + odd) / 2;
    if (block.pulse.length < 1) continue;
    points += block.pulse.length / whole_.sumBy;
    blocks_.push_back(block);
  }
  coarse_.blocks = blocks_.data();
  coarse_.blockCount = static_cast<int>(blocks_.size());
  return points >= kLeastPoints * whole_.blockCount && 3 * points > whole_.fftSize;
}

void Sieve::planInputs() {
  std::vector<int> blockAt(fft_->size(), -1);
  std::vector<float> largest(fft_->size());
  float largestSum = 0;
  for (int block = 0; block < coarse_.blockCount; ++block) {
    const int slot = static_cast<int>(blocks_[block].slot);
    std::fill_n(&blockAt[slot], products_.points(block), block);
    std::fill_n(&largest[slot], products_.points(block), products_.largestPoint());
    largestSum += products_.largestSum(block);
  }
  gains_ = fft_->fit(std::move(largest), largestSum);
  // In the order of time, each pulse's echo is read in one go.
  for (int block = 0; block < coarse_.blockCount; ++block) {
    firstPoints_.push_back(products_.list(block, 0));
    for (int point = 1; point < products_.points(block); ++point) products_.list(block, point);
  }
  firstPoints_.push_back(products_.listZero());
  for (int slot : fft_->readOrder(8)) {
    const int block = blockAt[slot];
    inputs_.push_back(block < 0 ? Input{firstPoints_.back(), 0}
                                : Input{firstPoints_[block] + slot - static_cast<int>(blocks_[block].slot), block});
  }
  sums_.assign((firstPoints_.back() + 1) * (kStrip / kShorts), Shorts{});
  const double maxBin = whole_.maxDopplerHz * whole_.sumBy * whole_.fftSize / stream_.sampleRateHz;
  for (int position = 0; position < fft_->size(); ++position)
    masks_.push_back(std::abs(fft_->frequencyAt(position)) <= maxBin ? PeakSink::kWanted : 0);
}

// One point of the FMF, but for its summing.
float Sieve::powerAt(int gate, int bin) {
  const double turnsPerSample = -static_cast<double>(bin) / whole_.fftSize / whole_.sumBy;
  tone_.clear();
  Lanes total{};
  float variance = 0;
  for (const Block* block = whole_.blocks; block < whole_.blocks + whole_.blockCount; ++block) {
    const Pulse& pulse = block->pulse;
    const int length = static_cast<int>(pulse.length);
    for (int n = static_cast<int>(tone_.size()) * kLanes; n < length; n += kLanes)
      tone_.push_back(phasor(fractionOfTurn(turnsPerSample * n) + laneNumbers() * static_cast<float>(turnsPerSample)));
    const int64_t start = static_cast<int64_t>(pulse.start);
    const int32_t* sent = stream_.sentAt(pulse);
    const EchoSample* echo = stream_.echo + stream_.slot(start + whole_.gates.delay(gate));
    Lanes sum{};
    Ints heard{};
    for (int n = 0; n < length; n += kLanes) {
      const Ints words = loadEcho(echo + n) & (laneNumbers() < static_cast<float>(length - n));
      heard -= words != 0;
      sum = sum + wordsTimesConjugate(words, load<Ints>(sent + n)) * tone_[n / kLanes];
    }
    const double s = (pulse.centre() - whole_.centreSample) / stream_.sampleRateHz;
    const double turns =
        turnsPerSample * block->slot * whole_.sumBy +
        whole_.orbits.accelerationMS2[gate] * s * s * (stream_.centreFrequencyHz + pulse.carrierHz) / kLightSpeedMS;
    total = total + sum * coarsePhasor(splat(fractionOfTurn(turns))) * splat(static_cast<float>(pulse.scale));
    variance += sumOfLanes(toFloats(heard));
  }
  const float re = sumOfLanes(total.re) / kNoiseCounts, im = sumOfLanes(total.im) / kNoiseCounts;
  return (re * re + im * im) / std::max(1.0f, variance);
}

void Sieve::sift(int gate, float* powers, bool* kept) {
  const int pitch = firstPoints_.back() + 1;
  for (int block = 0; block < coarse_.blockCount; ++block) {
    if (block + 1 < coarse_.blockCount) products_.prefetchSigns(block + 1, gate);
    products_.sumSigns(firstPoints_[block], products_.points(block), gate, &sums_[firstPoints_[block]], pitch);
  }
  const float gain = gains_.overall * kRoughGain;
  for (int first = 0; first < kStrip; first += kShorts) {
    const Fixed* chirps = chirps_->at(gate + first, gains_.input);
    const SignSums sums{&sums_[first / kShorts * pitch], 1};
    fft_->begin([=, inputs = inputs_.data()](ptrdiff_t n)
                    SW_LAMBDA { return sums.only(inputs[n].point) * chirps[inputs[n].block]; });
    const BandSink sink = fft_->finish<Band::kWhole>(BandSink{});
    float exact[kShorts];
    int positions[kShorts];
    bool located = false;
    for (int lane = 0, at = first; lane < kShorts; ++lane, ++at) {
      const float variance = gate + at < coarse_.gates.count ? products_.variance(0)[gate + at] * gain * gain : 0;
      // Never 0, which stands for a gate that was left out.
      powers[at] = 1e-6f;
      kept[at] = false;
      for (int band = 0; band < bands_ && variance > 0; ++band) {
        const float own = static_cast<float>(sink.tops[band][lane] * sink.tops[band][lane]) / variance;
        powers[at] = std::max(powers[at], own);
        kept[at] |= own > floors_[band];
      }
      if (!kept[at] || powers[at] > kSureShare * floor_) continue;
      if (!located) fft_->finish<Band::kWhole>(PeakSink{masks_.data()}).peaks().storeTo(exact, positions);
      located = true;
      kept[at] = powerAt(gate + at, fft_->frequencyAt(positions[lane])) > kFullShare * floor_;
    }
  }
}

}  // namespace shardwatch
