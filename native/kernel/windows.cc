#include "windows.h"

namespace shardwatch {
namespace {

// Keeps each value, and sets or adds to the magnitude at its frequency.
template <bool Adds>
struct SpectrumSink : PlainSink {
  const int* frequencies;
  Fixed* spectrum;
  Shorts* magnitudes;
  int shift, mask;
  Shorts share;

  SW_INLINE void take(int position, int k, Fixed value) const {
    spectrum[position + k].re = value.re;
    spectrum[position + k].im = value.im;
    Shorts& magnitude = magnitudes[(frequencies[position + k] + shift) & mask];
    magnitude = Adds ? magnitude + scaled(roughMagnitude(value), share) : roughMagnitude(value);
  }
};

// Each train adds its share.
struct RoughSumSink : PlainSink {
  Shorts* sums;
  Shorts share;

  SW_INLINE void take(int position, int k, Fixed value) const {
    sums[position + k] += scaled(roughMagnitude(value), share);
  }
};

}  // namespace

std::vector<Part> partsOf(const Stream& stream, const CoarseSearch& coarse, const Rows& rows, int count) {
  const double lengthS = coarse.integrations * coarse.integrationSamples / stream.sampleRateHz / count;
  std::vector<Part> parts;
  for (int index = 0, pulse = 0; index < count; ++index) {
    Part part{(index - (count - 1) / 2.0) * lengthS, pulse, pulse};
    while (pulse < coarse.blockCount && (index == count - 1 || rows.secondsOf(pulse) < part.centreS + lengthS / 2))
      ++pulse;
    part.endPulse = pulse;
    parts.push_back(part);
  }
  return parts;
}

Windows::Windows(const Stream& stream, const CoarseSearch& coarse, const Rows& rows, int trains, int count,
                 FftCache<Fixed>& ffts)
    : stream_(stream),
      coarse_(coarse),
      rows_(rows),
      trains_(trains),
      ambiguityHz_(stream.sampleRateHz / coarse.slotSamples),
      fft_(ffts.ofSize(std::max(kLeastFftSize, coarse.slowSize * coarse.integrations / count))),
      filledShare_(coarse.integrations * coarse.integrationSamples / count / coarse.slotSamples / fft_.size()) {
  const std::vector<Part> parts = partsOf(stream, coarse, rows, count);
  // Each pulse's place in its window's FFT, or -1 for one that does not fit.
  std::vector<int> places(coarse.blockCount);
  std::vector<float> largest(fft_.size());
  float largestSum = 0;
  int used = 0;
  for (const Part& part : parts) {
    std::vector<int> origins(trains, part.firstPulse == 0 ? 0 : -1);
    std::vector<float> sums(trains);
    for (int pulse = part.firstPulse; pulse < part.endPulse; ++pulse) {
      const int train = static_cast<int>(coarse.blocks[pulse].train),
                slot = static_cast<int>(coarse.blocks[pulse].slot);
      if (origins[train] < 0) origins[train] = slot;
      const int place = slot - origins[train];
      places[pulse] = place < fft_.size() ? std::max(place, -1) : -1;
      if (places[pulse] < 0) continue;
      used = std::max(used, place + 1);
      largest[place] = std::max(largest[place], rows.largest(pulse));
      largestSum = std::max(largestSum, sums[train] += rows.largest(pulse));
    }
  }
  gains_ = fft_.fit(std::move(largest), largestSum);
  eighths_ = used <= fft_.size() / 8 * 5 ? 5 : used <= fft_.size() / 8 * 7 ? 7 : 8;
  const std::vector<int> order = fft_.readOrder(eighths_);
  std::vector<int> turnOf(order.size());
  for (size_t turn = 0; turn < order.size(); ++turn) turnOf[order[turn]] = static_cast<int>(turn);
  pitch_ = roundUp(static_cast<int>(order.size()), kLanes);
  slots_ = trains * pitch_;
  for (const Part& part : parts) windows_.push_back(layOut(part, places, turnOf));
  if (trains > 1) magnitudes_.resize(fft_.size());
  masks_.assign(fft_.size(), PeakSink::kWanted);
  positions_.resize(fft_.size());
  for (int position = 0; position < fft_.size(); ++position) {
    frequencies_.push_back(fft_.frequencyAt(position));
    positions_[fft_.frequencyAt(position) & (fft_.size() - 1)] = position;
  }
}

Windows::Window Windows::layOut(const Part& part, const std::vector<int>& places,
                                const std::vector<int>& turnOf) const {
  Window window{};
  window.slotGains.resize(slots_);
  window.turnsPerMS2.resize(slots_);
  window.pulses.resize(slots_);
  window.factors.resize(slots_);
  window.centreShares.resize(trains_);
  window.binTurns.resize(rows_.bins());
  window.offsets.resize(rows_.bins());
  double samples = 0;
  for (int pulse = part.firstPulse; pulse < part.endPulse; ++pulse) {
    if (places[pulse] < 0) continue;
    const Block& block = coarse_.blocks[pulse];
    const int slot = static_cast<int>(block.train) * pitch_ + turnOf[places[pulse]];
    samples += block.pulse.length;
    window.slotGains[slot] = gains_.input;
    window.turnsPerMS2[slot] = rows_.turnsPerMS2(pulse, part.centreS);
    window.pulses[slot] = pulse;
    const double toCentre = (part.centreS - rows_.secondsOf(pulse)) * stream_.sampleRateHz + block.lateSamples;
    window.centreShares[static_cast<int>(block.train)] = (places[pulse] + toCentre / coarse_.slotSamples) / size();
  }
  window.scale = samples > 0 ? static_cast<float>(rows_.samples() / samples) / (gains_.overall * gains_.overall) : 0;
  return window;
}

void Windows::prepare(int index, int bin, float accelerationMS2) {
  Window& window = windows_[index];
  std::vector<float>& binTurns = window.binTurns[bin];
  std::vector<int>& offsets = window.offsets[bin];
  if (offsets.empty()) {
    binTurns.resize(slots_);
    offsets.resize(slots_);
    for (int slot = 0; slot < slots_; ++slot) {
      binTurns[slot] = rows_.turnsOf(bin, window.pulses[slot]);
      offsets[slot] = rows_.offset(bin, window.pulses[slot]);
    }
  }
  for (int slot = 0; slot < slots_; slot += kLanes) {
    const Floats turns = load<Floats>(&binTurns[slot]) + load<Floats>(&window.turnsPerMS2[slot]) * accelerationMS2;
    storeFactors(&window.factors[slot], coarsePhasor(turns) * load<Floats>(&window.slotGains[slot]));
  }
}

void Windows::begin(const Window& window, int bin, int gate, int train) {
  const int* offsets = &window.offsets[bin][train * pitch_];
  const Factor* factors = &window.factors[train * pitch_];
  const Rows::Reader rows = rows_.reader(bin, gate);
  auto source = [=](ptrdiff_t slot) SW_LAMBDA { return rows(offsets[slot]) * factors[slot]; };
  eighths_ == 5 ? fft_.begin<5>(source) : eighths_ == 7 ? fft_.begin<7>(source) : fft_.begin(source);
}

// For several trains, where a peak interpolation follows.
void Windows::findRoughPeaks(const Window& window, int bin, int gate, float* powers, int* positions) {
  const float share = trainsShare(trains_);
  roughSums_.assign(size(), Shorts{});
  for (int train = 0; train < trains_; ++train) {
    begin(window, bin, gate, train);
    fft_.finish<Band::kWhole>(RoughSumSink{{}, roughSums_.data(), multiplierOf(share)});
  }
  Shorts top{};
  Halves where{}, position{};
  for (const Shorts own : roughSums_) {
    where = own > top ? position : where;
    top = larger(top, own);
    position += 1;
  }
  for (int lane = 0; lane < kShorts; ++lane) {
    const float magnitude = (static_cast<float>(top[lane]) + 0.1f) / (share * kRoughGain);
    powers[lane] = magnitude * magnitude;
    positions[lane] = where[lane];
  }
}

Peaks Windows::peaksAt(const Window& window, int bin, int gate) {
  std::fill(magnitudes_.begin(), magnitudes_.end(), Pair<Floats>{});
  for (int train = 0; train < trains_; ++train) {
    begin(window, bin, gate, train);
    if (trains_ == 1) return fft_.finish<Band::kWhole>(PeakSink{masks_.data()}).peaks();
    fft_.finish<Band::kWhole>(MagnitudeSink{{}, magnitudes_.data()});
  }
  return peaksOf(magnitudes_);
}

void Windows::findPeaks(int window, int bin, float accelerationMS2, float* powers, Motion* motions) {
  prepare(window, bin, accelerationMS2);
  const bool rough = trains_ > 1 && coarse_.prior.rateMS && size() <= 1 << 16;
  int positions[kStrip];
  for (int gate = 0; gate < kStrip; gate += kShorts) {
    rough ? findRoughPeaks(windows_[window], bin, gate, powers + gate, positions + gate)
          : peaksAt(windows_[window], bin, gate).storeTo(powers + gate, positions + gate);
  }
  const double hzPerPoint = stepHz();
  for (int gate = 0; gate < kStrip; ++gate) {
    powers[gate] *= scale(window);
    motions[gate] = {frequencies_[positions[gate]] * hzPerPoint, accelerationMS2};
  }
}

void Windows::findSpectra(int window, int bin, int gate, int shift, Fixed* spectra, Shorts* magnitudes) {
  if (trains_ == 1) {
    begin(windows_[window], bin, gate, 0);
    fft_.finish<Band::kWhole>(SpectrumSink<false>{{}, frequencies_.data(), spectra, magnitudes, shift, size() - 1, {}});
    return;
  }
  const Shorts share = multiplierOf(trainsShare(trains_));
  std::fill_n(magnitudes, size(), Shorts{});
  for (int train = 0; train < trains_; ++train, spectra += size()) {
    begin(windows_[window], bin, gate, train);
    fft_.finish<Band::kWhole>(
        SpectrumSink<true>{{}, frequencies_.data(), spectra, magnitudes, shift, size() - 1, share});
  }
}

}  // namespace shardwatch
