#include "rows.h"

namespace shardwatch {
namespace {

constexpr int kAnyMargin = -1, kMarginStep = 8;

// The strip's first vector moves the row's last gates into its margin.
template <int Margin>
struct RowSink : PlainSink {
  const int* rowAt;
  int16_t* rows;
  int anyMargin, first;

  SW_INLINE void put(int16_t* row, int margin, Shorts value) const {
    if (kShorts == kStrip || first == 0) {
      if constexpr (Margin != kAnyMargin) std::memcpy(row, row + kStrip, Margin * sizeof *row);
      for (int n = 0; Margin == kAnyMargin && n < margin; n += kMarginStep) {
        std::memcpy(row + n, row + n + kStrip, kMarginStep * sizeof *row);
        // Or the compiler calls memmove, which takes longer to start than this does to end.
        asm volatile("");
      }
    }
    store(row + margin + first, value);
  }

  SW_INLINE void take(int position, int k, Fixed value) const {
    if (rowAt[position + k] < 0) return;
    const int margin = Margin == kAnyMargin ? anyMargin : Margin;
    int16_t* row = rows + rowAt[position + k];
    put(row, margin, value.re);
    put(row + margin + kStrip, margin, value.im);
  }
};

}  // namespace

Rows::Rows(const Stream& stream, const CoarseSearch& coarse, double baudSamples, Workspace& workspace)
    : stream_(stream),
      coarse_(coarse),
      products_(workspace.products),
      fft_(workspace.ffts.ofSize(coarse.fftSize)),
      binHz_(stream.sampleRateHz / coarse.sumBy / coarse.fftSize),
      bins_(std::min(coarse.fftSize, 2 * static_cast<int>(std::ceil(coarse.maxDopplerHz / binHz_)))),
      halfWavelengthM_(kLightSpeedMS / 2 / (stream.centreFrequencyHz + coarse.meanCarrierHz)),
      joinedBins_(priorBins(0)) {
  followWalk();
  margin_ = roundUp(2 * walk_, kMarginStep);
  const int marginStrips = roundUp(margin_, kStrip);
  filledGate_ = -marginStrips - kStrip;
  // An odd number of cache lines keeps a pulse's bins out of a single cache set.
  binPitch_ = roundUp(2 * coarse.blockCount * (margin_ + kStrip), 64) + 32;
  // The peak interpolation reads a whole vector at the last gate.
  workspace.spectra.resize(static_cast<size_t>(bins_) * binPitch_ / kShorts + 1);
  rows_ = reinterpret_cast<int16_t*>(workspace.spectra.data());
  // Half a bin up, the bins lie evenly about zero, and an even number of them covers the velocities.
  const double shift = binHz_ / 2 / stream.sampleRateHz;
  if (!coarse.maySign || !products_.prepareSigns(stream, coarse.blocks, coarse.blockCount, coarse.gates, walk_,
                                                 marginStrips + kStrip, coarse.sumBy, shift, baudSamples))
    products_.prepareQuads(stream, coarse.blocks, coarse.blockCount, coarse.gates, walk_, marginStrips + kStrip,
                           coarse.sumBy, shift);
  followPhase();
  signed_.resize(fft_.size() * products_.signGroups() * kStrip / kShorts);
  listPoints();
  rowAt_ = rowsOf(bins_);
}

std::vector<int> Rows::rowsOf(int bins) const {
  std::vector<int> rowAt;
  for (int position = 0; position < fft_.size(); ++position) {
    const int frequency = fft_.frequencyAt(position);
    rowAt.push_back(frequency >= -bins / 2 && frequency < bins / 2 ? (frequency + bins_ / 2) * binPitch_ : -1);
  }
  return rowAt;
}

void Rows::listPoints() {
  int most = 0;
  float largestSum = 0;
  for (int pulse = 0; pulse < coarse_.blockCount; ++pulse) {
    most = std::max(most, products_.points(pulse));
    largestSum = std::max(largestSum, products_.largestSum(pulse));
  }
  std::vector<float> largest(fft_.size());
  std::fill_n(largest.begin(), most, products_.largestPoint());
  gains_ = fft_.fit(std::move(largest), largestSum);
  std::vector<int> orders[kRadix + 1];
  for (int pulse = 0; pulse < coarse_.blockCount; ++pulse) {
    const int needed = roundUp(8 * products_.points(pulse), fft_.size()) / fft_.size();
    const int eighths = needed <= 4 ? 4 : std::max(6, needed);
    std::vector<int>& order = orders[eighths];
    if (order.empty()) order = fft_.readOrder(eighths);
    inputs_.push_back({products_.list(pulse, order[0]), eighths, isOdd(pulse)});
    for (size_t n = 1; n < order.size(); ++n) products_.list(pulse, order[n]);
  }
}

int Rows::priorBins(int gate) const {
  if (!coarse_.prior.rateMS) return bins_;
  return 2 * static_cast<int>(std::clamp(coarse_.prior.fastestMS(gate) / binMS() + 0.75, 1.0, bins_ / 2.0));
}

double Rows::walkOriginS(int bin, double seconds) const {
  if (isAmong(bin, joinedBins_)) return 0;
  const double after = coarse_.integrationAt(seconds * stream_.sampleRateHz) - (coarse_.integrations - 1) / 2.0;
  return after * coarse_.integrationSamples / stream_.sampleRateHz;
}

void Rows::followWalk() {
  along_.resize(static_cast<size_t>(coarse_.blockCount) * bins_);
  const double gatesPerTurn = -halfWavelengthM_ / stream_.metresPerSample() / coarse_.gates.step;
  Along* next = along_.data();
  for (int pulse = 0; pulse < coarse_.blockCount; ++pulse) {
    const double seconds = secondsOf(pulse), ownS = seconds - walkOriginS(0, seconds);
    for (int bin = 0; bin < bins_; ++bin, ++next) {
      const double gates = dopplerHzOf(bin) * gatesPerTurn * (isAmong(bin, joinedBins_) ? seconds : ownS);
      next->walk = static_cast<int>(nearestWhole(gates));
      next->beyond = static_cast<float>(gates - next->walk);
      walk_ = std::max(walk_, std::abs(next->walk));
    }
    samples_ += coarse_.blocks[pulse].pulse.length;
  }
  // The peak interpolation reads a gate more on each side.
  walk_ = roundUp(walk_ + (coarse_.prior.rateMS != nullptr), 2);
}

void Rows::followPhase() {
  Along* next = along_.data();
  for (int pulse = 0; pulse < coarse_.blockCount; ++pulse) {
    const Block& block = coarse_.blocks[pulse];
    // Moves the phase reference from the pulse's start to its slot, and its Doppler shift to the mean carrier's.
    const double earlyS = ((block.pulse.length - 1) / 2 - block.lateSamples) / stream_.sampleRateHz -
                          secondsOf(pulse) * (block.pulse.carrierHz - coarse_.meanCarrierHz) /
                              (stream_.centreFrequencyHz + block.pulse.carrierHz);
    const double atGate = products_.turnsOf(pulse, 0), perGate = carrierTurnsPerGate(pulse);
    // An echo that lies beyond its gate is met early in its Doppler phase.
    const double gateS = coarse_.gates.step / stream_.sampleRateHz;
    for (int bin = 0; bin < bins_; ++bin, ++next)
      next->turns = fractionOfTurn(dopplerHzOf(bin) * (earlyS + gateS * next->beyond) + atGate + perGate * next->walk);
  }
}

double Rows::carrierTurnsPerGate(int pulse) const {
  return products_.turnsOf(pulse, 1) - products_.turnsOf(pulse, 0) -
         coarse_.blocks[pulse].pulse.carrierHz / stream_.sampleRateHz * coarse_.gates.step;
}

double Rows::turnsPerGate(int bin, int pulse) const {
  return carrierTurnsPerGate(pulse) - dopplerHzOf(bin) / stream_.sampleRateHz * coarse_.gates.step;
}

float Rows::turnsPerMS2(int pulse, double aboutS) const {
  const double s = secondsOf(pulse) - aboutS;
  return static_cast<float>(s * s * (stream_.centreFrequencyHz + coarse_.blocks[pulse].pulse.carrierHz) /
                            kLightSpeedMS);
}

template <class Source>
SW_INLINE void Rows::beginFrom(int pulse, Source source) {
  const int eighths = inputs_[pulse].eighths;
  if (eighths == 4) return fft_.begin<4>(source);
  if (eighths == 6) return fft_.begin<6>(source);
  eighths == 7 ? fft_.begin<7>(source) : fft_.begin(source);
}

// For the vector that starts `first` gates into the strip. They come in rising order.
void Rows::begin(int pulse, int firstGate, int first) {
  const Input& input = inputs_[pulse];
  const Shorts multiplier = multiplierOf(gains_.input);
  if (products_.isSigned()) {
    static_assert(Signs::kGates == kStrip);
    const int count = fft_.size() / kRadix * input.eighths, groups = products_.signGroups();
    if (first == 0) products_.sumSigns(input.firstPoint, count, firstGate, signed_.data(), count * groups);
    const SignSums sums{&signed_[first / kShorts * count * groups], groups};
    if (groups == 1) return beginFrom(pulse, [=](ptrdiff_t n) SW_LAMBDA { return sums.only(n) * multiplier; });
    return beginFrom(pulse, [=](ptrdiff_t n) SW_LAMBDA { return sums.sum(n, multiplier); });
  }
  Points points = products_.at(firstGate + first);
  points.quads += input.firstPoint * points.quadsEach;
  if (points.quadsEach == 1)
    return beginFrom(pulse, [=](ptrdiff_t n) SW_LAMBDA { return points.only(n) * multiplier; });
  beginFrom(pulse, [=](ptrdiff_t n) SW_LAMBDA { return points.sum(n, multiplier); });
}

template <int Margin>
void Rows::fill(int firstGate) {
  for (int pulse = 0; pulse < coarse_.blockCount; ++pulse) {
    const bool odd = inputs_[pulse].odd;
    if (products_.isSigned() && pulse + 1 < coarse_.blockCount) products_.prefetchSigns(pulse + 1, firstGate);
    for (int first = 0; first < kStrip; first += kShorts) {
      begin(pulse, firstGate, first);
      const RowSink<Margin> sink{
          {}, (odd ? oddRowAt_ : rowAt_).data(), rows_ + 2 * pulse * (margin_ + kStrip), margin_, first};
      (odd ? oddBins_ : bins_) <= fft_.size() / 2 ? fft_.finish<Band::kInnerHalf>(sink)
                                                  : fft_.finish<Band::kWhole>(sink);
    }
  }
}

void Rows::moveTo(int gate, int oddBins) {
  if (oddBins != oddBins_) oddRowAt_ = rowsOf(oddBins_ = oddBins);
  for (int next = std::max(filledGate_ + kStrip, gate - roundUp(margin_, kStrip)); next <= gate; next += kStrip) {
    if (margin_ > 2 * kMarginStep || margin_ == 0) {
      fill<kAnyMargin>(next + walk_);
    } else {
      margin_ == kMarginStep ? fill<kMarginStep>(next + walk_) : fill<2 * kMarginStep>(next + walk_);
    }
  }
  filledGate_ = gate;
}

}  // namespace shardwatch
