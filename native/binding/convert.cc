#include "convert.h"

#include <string>

namespace shardwatch {
namespace {

class Fields {
 public:
  explicit Fields(Napi::Value value) : object_(value.As<Napi::Object>()) {}

  void require(bool holds, const char* what) const {
    if (!holds) throw Napi::RangeError::New(object_.Env(), std::string("The kernel was given an impossible ") + what);
  }
  Napi::Value get(const char* key) const { return object_.Get(key); }
  double number(const char* key) const {
    const double value = get(key).As<Napi::Number>().DoubleValue();
    require(std::isfinite(value), key);
    return value;
  }
  double within(const char* key, double least, double most) const {
    const double value = number(key);
    require(value >= least && value <= most, key);
    return value;
  }
  double optional(const char* key) const { return get(key).IsUndefined() ? 0 : number(key); }
  int whole(const char* key, int least, int most) const { return static_cast<int>(within(key, least, most)); }
  int powerOfTwo(const char* key, int least, int most) const {
    const int value = whole(key, least, most);
    require((value & (value - 1)) == 0, key);
    return value;
  }
  bool flag(const char* key) const { return get(key).ToBoolean(); }

  template <class Element>
  Napi::TypedArrayOf<Element> array(const char* key, int64_t leastLength) const {
    const auto found = get(key).As<Napi::TypedArrayOf<Element>>();
    constexpr auto type = std::is_same_v<Element, double>     ? napi_float64_array
                          : std::is_same_v<Element, float>    ? napi_float32_array
                          : std::is_same_v<Element, uint16_t> ? napi_uint16_array
                                                              : napi_int32_array;
    require(found.TypedArrayType() == type && static_cast<int64_t>(found.ElementLength()) >= leastLength, key);
    return found;
  }

  template <class Row>
  const Row* rows(const char* key, int& count) const {
    const auto table = array<double>(key, 0);
    int64_t wild = 0;
    const double* values = table.Data();
    for (size_t n = 0, length = table.ElementLength(); n < length; ++n) wild |= !(std::abs(values[n]) < 1e16);
    require(!wild, key);
    count = static_cast<int>(table.ByteLength() / sizeof(Row));
    return reinterpret_cast<const Row*>(table.Data());
  }

 private:
  Napi::Object object_;
};

Napi::Object objectOf(Napi::Env env, std::initializer_list<std::pair<const char*, double>> numbers) {
  Napi::Object object = Napi::Object::New(env);
  for (const auto& [key, value] : numbers) object.Set(key, value);
  return object;
}

// A pulse and a few vectors beyond it must fit into the rings' repeated segment.
bool fits(const Pulse& pulse, const Stream& stream) {
  const double at = pulse.start - pulse.sentOrigin;
  return pulse.length >= 1 && pulse.length <= stream.segment / 2 && at >= kSentBefore &&
         at + pulse.length + kSentAfter <= static_cast<double>(stream.sentLength);
}

void checkBlocks(const Fields& fields, const CoarseSearch& coarse, const Stream& stream) {
  fields.require(coarse.blockCount > 0, "blocks");
  fields.require(std::abs(coarse.centreSample - coarse.blocks[0].pulse.start) < static_cast<double>(stream.capacity),
                 "centreSample");
  for (int index = 0; index < coarse.blockCount; ++index) {
    const Block& block = coarse.blocks[index];
    const double points = std::ceil(block.pulse.length / coarse.sumBy),
                 after = block.pulse.start - coarse.blocks[0].pulse.start;
    const bool placed = coarse.transform == Transform::kConcatenated
                            ? block.slot + points <= coarse.fftSize
                            : points <= coarse.fftSize && block.slot < coarse.slowSize * coarse.integrations;
    const bool ordered = after >= 0 && after < static_cast<double>(stream.capacity) &&
                         (index == 0 || block.pulse.start > coarse.blocks[index - 1].pulse.start);
    fields.require(fits(block.pulse, stream) && placed && ordered && block.slot >= 0 && block.train >= 0 &&
                       block.train < kMaxTrains,
                   "block");
  }
}

Crossings toCrossings(Napi::Value value) {
  const Fields fields(value);
  const int ranges = fields.whole("ranges", 2, 1 << 12), speeds = fields.whole("speeds", 2, 1 << 12);
  return {fields.number("firstM"),
          fields.within("stepM", 1, 1e9),
          fields.within("stepMS", 1, 1e9),
          ranges,
          speeds,
          fields.array<float>("widthS", ranges * speeds).Data(),
          fields.array<float>("jerkPerS2", ranges * speeds).Data()};
}

}  // namespace

Stream toStream(Napi::Value value) {
  const Fields fields(value);
  const int segment = fields.powerOfTwo("segment", 8192, 1 << 24),
            capacity = fields.whole("capacity", segment, 1 << 30);
  fields.require(capacity % segment == 0, "capacity");
  const bool copied = !fields.get("copyLength").IsUndefined();
  const int held = copied ? fields.whole("copyLength", segment, capacity) : capacity;
  const auto origin = static_cast<int64_t>(copied ? fields.within("copyFromSample", -1e16, 1e16) : 0);
  fields.require(held % segment == 0 && origin % segment == 0, "copy");
  const int64_t length = int64_t{held} + segment;
  const auto sent = fields.array<int32_t>("sent", 0);
  return {sent.Data(),
          static_cast<int64_t>(sent.ElementLength()),
          fields.array<EchoSample>("echo", length).Data(),
          fields.array<float>("gains", length / kGainBlock * 2).Data(),
          held,
          segment,
          fields.within("sampleRateHz", 1e3, 1e8),
          fields.within("centreFrequencyHz", 1e6, 1e12),
          origin};
}

Stream toStreamWithRaw(Napi::Value value) {
  const Fields fields(value);
  Stream stream = toStream(value);
  stream.rawCapacity = fields.whole("rawCapacity", stream.segment, 1 << 30);
  fields.require(stream.rawCapacity % stream.segment == 0, "rawCapacity");
  stream.raw = fields.array<int32_t>("raw", stream.rawCapacity + stream.segment).Data();
  return stream;
}

const Window* toWindows(Napi::Value value, int& count) { return Fields(value).rows<Window>("edges", count); }

Background toBackground(Napi::Value value) {
  const Fields fields(value);
  return {fields.number("noisePower"), fields.number("offsetI"), fields.number("offsetQ")};
}

const Pulse* toPulses(Napi::Value value, const Stream& stream, int& count) {
  const Fields fields(value);
  const Pulse* pulses = fields.rows<Pulse>("pulses", count);
  fields.require(std::all_of(pulses, pulses + count, [&](const Pulse& pulse) { return fits(pulse, stream); }), "pulse");
  return pulses;
}

Transmission toTransmission(Napi::Value value, const Stream& stream) {
  const Fields fields(value);
  Transmission sent{};
  sent.pulses = toPulses(value, stream, sent.count);
  const auto carriers = fields.array<double>("carriersHz", 1);
  fields.require(carriers.ElementLength() <= kMaxTrains, "carriersHz");
  sent.carriersHz.assign(carriers.Data(), carriers.Data() + carriers.ElementLength());
  sent.carrierToleranceHz = fields.number("carrierToleranceHz");
  sent.pulseSamples = fields.number("pulseSamples");
  sent.baudSamples = fields.number("baudSamples");
  sent.slotSamples = fields.number("slotSamples");
  return sent;
}

Track toTrack(Napi::Value value) {
  const Fields fields(value);
  return {fields.number("sample"),          fields.number("rangeM"),  fields.number("velocityMS"),
          fields.number("accelerationMS2"), fields.number("jerkMS3"), fields.flag("mirrored")};
}

Span toSpan(Napi::Value value) {
  const Fields fields(value);
  return {fields.number("centreSample"), fields.number("halfS"), fields.number("widthS")};
}

Probe toProbe(Napi::Value value) {
  const Fields fields(value);
  return {fields.optional("dopplerHz"), fields.optional("slopeMS"), fields.flag("plain"), fields.flag("rough"),
          static_cast<int>(std::clamp(fields.optional("every"), 1.0, 1e6))};
}

Box toBox(Napi::Value value) {
  const Fields fields(value);
  return {fields.number("velocityMS"), fields.number("lowMS2"), fields.number("highMS2")};
}

CoarseSearch toCoarseSearch(Napi::Value value, const Stream& stream) {
  const Fields fields(value), gates(fields.get("gates"));
  CoarseSearch coarse{};
  coarse.transform = static_cast<Transform>(fields.whole("transform", 0, 2));
  coarse.blocks = fields.rows<Block>("blocks", coarse.blockCount);
  coarse.centreSample = fields.number("centreSample");
  coarse.gates = {gates.whole("firstDelay", 0, 1 << 24), gates.whole("step", 1, 256), gates.whole("count", 1, 1 << 22)};
  coarse.orbits = {gates.array<float>("accelerationMS2", coarse.gates.count).Data(),
                   gates.array<float>("spacingMS2", coarse.gates.count).Data(), fields.number("accelerationTolerance"),
                   fields.number("maxOrbitRateMS")};
  coarse.minVisible = fields.number("minVisible");
  coarse.maxDopplerHz = fields.within("maxDopplerHz", 1e-6, stream.sampleRateHz / 2);
  coarse.sumBy = fields.whole("sumBy", 1, 32);
  coarse.fftSize = fields.powerOfTwo("fftSize", 16, 1 << 21);
  coarse.slowSize = fields.powerOfTwo("slowSize", 16, 1 << 15);
  coarse.slotSamples = fields.within("slotSamples", 0.5, 1e9);
  coarse.meanCarrierHz = fields.within("meanCarrierHz", -stream.centreFrequencyHz / 2, stream.centreFrequencyHz / 2);
  if (!fields.get("prior").IsUndefined()) {
    const Fields prior(fields.get("prior"));
    coarse.integrations = prior.powerOfTwo("integrations", 1, 8);
    coarse.integrationSamples = prior.within("integrationSamples", 1, static_cast<double>(stream.capacity));
    coarse.prior = {prior.array<float>("rateMS", coarse.gates.count).Data(),
                    prior.array<float>("steadyS", coarse.gates.count).Data(),
                    prior.number("extraRateMS"),
                    prior.number("leastRateMS"),
                    prior.number("below"),
                    prior.number("above"),
                    prior.within("thrift", 0, 20)};
  }
  coarse.maySign = fields.flag("maySign");
  if (!fields.get("wanted").IsUndefined()) coarse.wanted = fields.array<int32_t>("wanted", coarse.gates.count).Data();
  checkBlocks(fields, coarse, stream);
  return coarse;
}

MeteorPlan toMeteorPlan(Napi::Value value, const Stream& stream) {
  const Fields fields(value);
  const MeteorPlan plan{fields.number("fromSample"),        fields.number("toSample"),
                        fields.whole("stride", 1, 1 << 16), fields.whole("firstDelay", 0, 1 << 30),
                        fields.whole("step", 1, 256),       fields.whole("gates", 1, 1 << 22),
                        fields.whole("sumBy", 1, 1 << 16),  fields.powerOfTwo("fftSize", 32, 1 << 24),
                        fields.within("followS", 1e-3, 1),  fields.number("minSpeedMS"),
                        fields.within("maxSpeedMS", 0, 1e6)};
  // The gates and a pulse are read in one piece.
  fields.require(plan.gates * plan.step < stream.segment / 4, "gates");
  return plan;
}

Plane toPlane(Napi::Value value, const Stream& stream) {
  const Fields fields(value);
  Plane plane{};
  plane.lags = fields.rows<double>("lags", plane.lagCount);
  plane.gates = fields.whole("gates", 1, 1 << 16);
  plane.step = fields.whole("step", 1, 1 << 12);
  plane.sumBy = fields.whole("sumBy", 1, 1 << 16);
  plane.fftSize = fields.powerOfTwo("fftSize", 32, 1 << 20);
  fields.require(plane.gates * plane.step <= stream.segment / 4, "gates");
  return plane;
}

Effort toEffort(Napi::Value value) {
  const Fields fields(value);
  return {fields.number("integrationS"),
          fields.whole("maxCandidates", 0, 100000),
          fields.whole("maxWidened", 0, 100000),
          fields.whole("maxHits", 0, 1000),
          fields.number("cellFloor"),
          fields.number("windowFloor"),
          fields.number("hitFloor"),
          toCrossings(fields.get("crossings"))};
}

Napi::Object fromTrack(Napi::Env env, const Track& track) {
  Napi::Object object = objectOf(env, {{"sample", track.sample},
                                       {"rangeM", track.rangeM},
                                       {"velocityMS", track.velocityMS},
                                       {"accelerationMS2", track.accelerationMS2},
                                       {"jerkMS3", track.jerkMS3}});
  object.Set("mirrored", track.mirrored);
  return object;
}

Napi::Object fromSums(Napi::Env env, const Sums& sums) {
  return objectOf(env, {{"coherent", sums.coherent},
                        {"perTrain", sums.perTrain},
                        {"perPulse", sums.perPulse},
                        {"pulses", sums.pulses},
                        {"trains", sums.trains},
                        {"visible", sums.visible},
                        {"phaseFreedom", phaseFreedom(sums.coherent, sums.trains)}});
}

Napi::Object fromReport(Napi::Env env, const SegmentReport& report) {
  Napi::Object object = objectOf(env, {{"noisePower", report.noisePower},
                                       {"offsetI", report.offsetI},
                                       {"offsetQ", report.offsetQ},
                                       {"recordedSamples", report.recordedSamples},
                                       {"clippedSamples", report.clippedSamples},
                                       {"spikeSamples", report.spikeSamples},
                                       {"interferenceSamples", report.interferenceSamples}});
  object.Set("tonesHz", copyOf(env, report.tonesHz.data(), report.tonesHz.size()));
  object.Set("windowEdges", copyOf(env, report.windowEdges.data(), report.windowEdges.size()));
  return object;
}

Napi::Object fromOutcome(Napi::Env env, const Outcome& outcome) {
  Napi::Array hits = Napi::Array::New(env);
  for (const Found& found : outcome.found) {
    const Span& span = found.peak.span;
    Napi::Object hit = objectOf(env, {{"power", found.peak.power},
                                      {"score", found.score},
                                      {"strength", found.strength},
                                      {"lineCost", found.lines.cost}});
    hit.Set("linesMS", copyOf(env, found.lines.offsetsMS.data(), found.lines.offsetsMS.size()));
    hit.Set("coherent", found.peak.coherent);
    hit.Set("track", fromTrack(env, found.peak.track));
    hit.Set("span",
            objectOf(env, {{"centreSample", span.centreSample}, {"halfS", span.halfS}, {"widthS", span.widthS}}));
    hits.Set(hits.Length(), hit);
  }
  const Surface& surface = outcome.surface;
  Napi::Object object = objectOf(env, {{"searchedGates", surface.searchedGates}});
  object.Set("found", hits);
  object.Set("capped", outcome.capped);
  object.Set("profile", copyOf(env, surface.profile.data(), surface.profile.size()));
  object.Set("visible", copyOf(env, surface.visible.data(), surface.visible.size()));
  return object;
}

}  // namespace shardwatch
