#include "rows.h"

namespace shardwatch {
namespace {

constexpr int kMarginStep = 8, kLineShorts = 32;

// The strip's first vector moves the row's last gates into its margin.
struct RowSink : PlainSink {
  const int* binAt;
  const Rows::Row* places;
  int16_t* rows;
  ptrdiff_t binPitch, first;

  SW_INLINE void take(int position, int k, Fixed value) const {
    const int bin = binAt[position + k];
    if (bin < 0) return;
    const ptrdiff_t margin = places[bin].margin;
    int16_t *re = rows + bin * binPitch + places[bin].start, *im = re + binPitch / 2;
    if (kShorts == kStrip || first == 0) {
      ptrdiff_t n = 0;
      do {
        std::memcpy(re + n, re + n + kStrip, kMarginStep * sizeof *re);
        std::memcpy(im + n, im + n + kStrip, kMarginStep * sizeof *im);
        // Or the compiler calls memmove, which takes longer to start than this does to end.
        asm volatile("");
      } while ((n += kMarginStep) < margin);
    }
    store(re + margin + first, value.re);
    store(im + margin + first, value.im);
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
  layOut();
  const int marginStrips = roundUp(margin_, kStrip);
  filledGate_ = -marginStrips - kStrip;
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
  binAt_ = binsOf(bins_);
}

std::vector<int> Rows::binsOf(int bins) const {
  std::vector<int> binAt;
  for (int position = 0; position < fft_.size(); ++position) {
    const int frequency = fft_.frequencyAt(position);
    binAt.push_back(frequency >= -bins / 2 && frequency < bins / 2 ? frequency + bins_ / 2 : -1);
  }
  return binAt;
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
  return 2 * static_cast<int>(std::clamp(coarse_.prior.fastestMS(gate) / binMS() + 0.9, 1.0, bins_ / 2.0));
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
    }
    samples_ += coarse_.blocks[pulse].pulse.length;
  }
}

void Rows::layOut() {
  // The peak interpolation reads a gate more on each side.
  const int beside = coarse_.prior.rateMS != nullptr;
  std::vector<int> lengths(bins_);
  places_.reserve(along_.size());
  for (int pulse = 0; pulse < coarse_.blockCount; ++pulse) {
    int lead = 0;
    for (int bin = 0; bin < bins_; ++bin) lead = std::max(lead, std::abs(walkOf(bin, pulse)));
    leads_.push_back(lead = roundUp(lead + beside, 2));
    walk_ = std::max(walk_, lead);
    for (int bin = 0; bin < bins_; ++bin) {
      const int margin = roundUp(std::max(1, lead - walkOf(bin, pulse) + beside), kMarginStep);
      places_.push_back({lengths[bin], margin});
      lengths[bin] += margin + kStrip;
      margin_ = std::max(margin_, margin);
    }
  }
  // An odd number of cache lines keeps a pulse's bins out of a single cache set.
  binPitch_ = 2 * (roundUp(*std::max_element(lengths.begin(), lengths.end()), 2 * kLineShorts) + kLineShorts);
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

void Rows::fill(int firstGate) {
  for (int pulse = 0; pulse < coarse_.blockCount; ++pulse) {
    const bool odd = inputs_[pulse].odd;
    if (products_.isSigned() && pulse + 1 < coarse_.blockCount)
      products_.prefetchSigns(pulse + 1, firstGate + leads_[pulse + 1]);
    for (int first = 0; first < kStrip; first += kShorts) {
      begin(pulse, firstGate + leads_[pulse], first);
      const RowSink sink{{}, (odd ? oddBinAt_ : binAt_).data(), &rowOf(0, pulse), rows_, binPitch_, first};
      (odd ? oddBins_ : bins_) <= fft_.size() / 2 ? fft_.finish<Band::kInnerHalf>(sink)
                                                  : fft_.finish<Band::kWhole>(sink);
    }
  }
}

void Rows::moveTo(int gate, int oddBins) {
  if (oddBins != oddBins_) oddBinAt_ = binsOf(oddBins_ = oddBins);
  for (int next = std::max(filledGate_ + kStrip, gate - roundUp(margin_, kStrip)); next <= gate; next += kStrip)
    fill(next);
  filledGate_ = gate;
}

}  // namespace shardwatch
