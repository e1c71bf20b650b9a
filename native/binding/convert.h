// Between JavaScript objects and the kernels' structs. Sizes are checked here, since the kernels trust them.
#pragma once

#include <napi.h>

#include "../kernel/condition.h"
#include "../kernel/meteors.h"
#include "../kernel/points.h"
#include "../kernel/pulses.h"
#include "../kernel/search.h"

namespace shardwatch {

Stream toStream(Napi::Value value);
Stream toStreamWithRaw(Napi::Value value);
const Window* toWindows(Napi::Value value, int& count);
Background toBackground(Napi::Value value);
const Pulse* toPulses(Napi::Value value, const Stream& stream, int& count);
Transmission toTransmission(Napi::Value value, const Stream& stream);
Track toTrack(Napi::Value value);
Span toSpan(Napi::Value value);
Probe toProbe(Napi::Value value);
Box toBox(Napi::Value value);
CoarseSearch toCoarseSearch(Napi::Value value, const Stream& stream);
MeteorPlan toMeteorPlan(Napi::Value value, const Stream& stream);
Plane toPlane(Napi::Value value, const Stream& stream);
Effort toEffort(Napi::Value value);

Napi::Object fromTrack(Napi::Env env, const Track& track);
Napi::Object fromSums(Napi::Env env, const Sums& sums);
Napi::Object fromReport(Napi::Env env, const SegmentReport& report);
Napi::Object fromOutcome(Napi::Env env, const Outcome& outcome);

template <class Element>
Napi::TypedArrayOf<Element> copyOf(Napi::Env env, const Element* data, size_t count) {
  auto array = Napi::TypedArrayOf<Element>::New(env, count);
  std::copy_n(data, count, array.Data());
  return array;
}

// Of rows that hold only doubles.
template <class Row>
Napi::Float64Array tableOf(Napi::Env env, const std::vector<Row>& rows) {
  return copyOf(env, reinterpret_cast<const double*>(rows.data()), rows.size() * sizeof(Row) / sizeof(double));
}

}  // namespace shardwatch
