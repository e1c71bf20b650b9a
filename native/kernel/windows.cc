#include "windows.h"

namespace shardwatch {
namespace {

struct RoughSink : PlainSink {
  const int* frequencies;
  Shorts* magnitudes;
  int shift, mask;

  SW_INLINE void take(int position, int k, Fixed value) const {
    magnitudes[(frequencies[position + k] + shift) & mask] = roughMagnitude(value);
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
      fft_(ffts.ofSize(coarse.slowSize * coarse.integrations / count)) {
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
  factors_.resize(slots_);
  if (trains > 1) magnitudes_.resize(fft_.size());
  masks_.assign(fft_.size(), PeakSink::kWanted);
  for (int position = 0; position < fft_.size(); ++position) frequencies_.push_back(fft_.frequencyAt(position));
}

Windows::Window Windows::layOut(const Part& part, const std::vector<int>& places,
                                const std::vector<int>& turnOf) const {
  Window window{};
  window.slotGains.resize(slots_);
  window.turnsPerMS2.resize(slots_);
  window.pulses.resize(slots_);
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
  }
  window.scale = samples > 0 ? static_cast<float>(rows_.samples() / samples) / (gains_.overall * gains_.overall) : 0;
  return window;
}

// Sets the factors, and gives the offsets.
const int* Windows::prepare(Window& window, int bin, float accelerationMS2) {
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
    storeFactors(&factors_[slot], coarsePhasor(turns) * load<Floats>(&window.slotGains[slot]));
  }
  return offsets.data();
}

void Windows::begin(const int* allOffsets, int train, Rows::Reader rows) {
  const int* offsets = allOffsets + train * pitch_;
  const Factor* factors = &factors_[train * pitch_];
  auto source = [=](ptrdiff_t slot) SW_LAMBDA { return rows(offsets[slot]) * factors[slot]; };
  eighths_ == 5 ? fft_.begin<5>(source) : eighths_ == 7 ? fft_.begin<7>(source) : fft_.begin(source);
}

// For several trains, where a peak interpolation follows.
void Windows::findRoughPeaks(const int* offsets, Rows::Reader rows, float* powers, int* positions) {
  const float share = std::floor(kUnit * std::min(0.99f, 1.4f / static_cast<float>(trains_))) / kUnit;
  roughSums_.assign(size(), Shorts{});
  for (int train = 0; train < trains_; ++train) {
    begin(offsets, train, rows);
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

Peaks Windows::peaksAt(const int* offsets, Rows::Reader rows) {
  std::fill(magnitudes_.begin(), magnitudes_.end(), Pair<Floats>{});
  for (int train = 0; train < trains_; ++train) {
    begin(offsets, train, rows);
    if (trains_ == 1) return fft_.finish<Band::kWhole>(PeakSink{masks_.data()}).peaks();
    fft_.finish<Band::kWhole>(MagnitudeSink{{}, magnitudes_.data()});
  }
  return peaksOf(magnitudes_);
}

void Windows::findPeaks(int window, int bin, float accelerationMS2, float* powers, int* positions) {
  const int* offsets = prepare(windows_[window], bin, accelerationMS2);
  const bool rough = trains_ > 1 && coarse_.prior.rateMS && size() <= 1 << 16;
  for (int gate = 0; gate < kStrip; gate += kShorts) {
    rough ? findRoughPeaks(offsets, rows_.reader(bin, gate), powers + gate, positions + gate)
          : peaksAt(offsets, rows_.reader(bin, gate)).storeTo(powers + gate, positions + gate);
  }
  for (int gate = 0; gate < kStrip; ++gate) powers[gate] *= scale(window);
}

void Windows::findMagnitudes(int window, int bin, float accelerationMS2, int shift, Shorts* magnitudes, int pitch) {
  const int* offsets = prepare(windows_[window], bin, accelerationMS2);
  for (int gate = 0; gate < kStrip; gate += kShorts, magnitudes += pitch) {
    begin(offsets, 0, rows_.reader(bin, gate));
    fft_.finish<Band::kWhole>(RoughSink{{}, frequencies_.data(), magnitudes, shift, size() - 1});
  }
}

}  // namespace shardwatch
