// The addon's functions.
#include <memory>

#include "../kernel/cancel.h"
#include "convert.h"
#include "platform.h"
#include "pool.h"

namespace shardwatch {
namespace {

struct Job {
  // Runs on a thread, and gives what turns its result into a JavaScript value.
  using Result = std::function<Napi::Value(Napi::Env)>;
  std::function<Result(Workspace&)> work;
  // Keeps the caller's arrays alive while a thread reads them.
  Napi::ObjectReference request;
  Napi::Promise::Deferred promise;
  Napi::ThreadSafeFunction done;
  Result result;
  std::string failure;
  Task task;

  void run(Workspace& workspace) {
    try {
      result = work(workspace);
    } catch (const std::exception& error) {
      failure = std::string("The kernel failed: ") + error.what();
    }
    done.NonBlockingCall();
    done.Release();
  }

  void settle(Napi::Env env) const {
    if (!failure.empty()) return promise.Reject(Napi::Error::New(env, failure).Value());
    promise.Resolve(result(env));
  }
};

class Addon : public Napi::Addon<Addon> {
 public:
  Addon(Napi::Env, Napi::Object exports) {
    giveBackLargeBuffers();
    DefineAddon(
        exports,
        {InstanceMethod("widestVectors", &Addon::widestVectors), InstanceMethod("prepareRings", &Addon::prepareRings),
         InstanceMethod("condition", &Addon::condition), InstanceMethod("removeLayers", &Addon::removeLayers),
         InstanceMethod("findPulses", &Addon::findPulses), InstanceMethod("search", &Addon::startSearch),
         InstanceMethod("findMeteors", &Addon::startMeteorSearch), InstanceMethod("measure", &Addon::measure),
         InstanceMethod("series", &Addon::series), InstanceMethod("settle", &Addon::settle),
         InstanceMethod("cancel", &Addon::cancelEcho), InstanceMethod("strongestPoints", &Addon::findPoints)});
  }

 private:
  Napi::Value widestVectors(const Napi::CallbackInfo& info) { return Napi::String::New(info.Env(), widestSet()); }

  // (stream)
  void prepareRings(const Napi::CallbackInfo& info) {
    const Stream stream = toStream(info[0]);
    preferLargePages(stream.sent, stream.sentLength * sizeof *stream.sent);
    preferLargePages(stream.echo, stream.capacity * sizeof *stream.echo);
  }

  // (stream, segment number, TX bit inverted, longest spike)
  Napi::Value condition(const Napi::CallbackInfo& info) {
    const Stream stream = toStreamWithRaw(info[0]);
    const int64_t firstSample = info[1].As<Napi::Number>().Int64Value() * stream.segment;
    return fromReport(info.Env(),
                      conditioner_.run(stream, firstSample, info[2].ToBoolean(), info[3].As<Napi::Number>()));
  }

  // (stream, { pulses }, carrier tolerance)
  Napi::Value removeLayers(const Napi::CallbackInfo& info) {
    const Stream stream = toStream(info[0]);
    int count = 0;
    const Pulse* pulses = toPulses(info[1], stream, count);
    return tableOf(info.Env(), conditioner_.removeLayers(stream, pulses, count, info[2].As<Napi::Number>()));
  }

  // (stream, { edges }, segment report, carrier tolerance)
  Napi::Value findPulses(const Napi::CallbackInfo& info) {
    const Stream stream = toStreamWithRaw(info[0]);
    int count = 0;
    const Window* windows = toWindows(info[1], count);
    PulseFinder finder(stream, toBackground(info[2]), info[3].As<Napi::Number>());
    std::vector<SentPulse> pulses;
    for (int n = 0; n < count; ++n) finder.read(windows[n], pulses);
    return tableOf(info.Env(), pulses);
  }

  // ({ stream, sent, coarseSearches, effort }, threads)
  Napi::Value startSearch(const Napi::CallbackInfo& info) {
    const auto request = info[0].As<Napi::Object>();
    const Stream stream = toStream(request["stream"]);
    const auto list = request.Get("coarseSearches").As<Napi::Array>();
    std::vector<CoarseSearch> coarseSearches;
    for (uint32_t index = 0; index < list.Length(); ++index)
      coarseSearches.push_back(toCoarseSearch(list[index], stream));
    const Transmission sent = toTransmission(request["sent"], stream);
    const Effort effort = toEffort(request["effort"]);
    return queue(info, [=](Workspace& workspace) -> Job::Result {
      std::vector<Outcome> outcomes;
      for (const CoarseSearch& coarse : coarseSearches)
        outcomes.push_back(search(stream, sent, coarse, effort, workspace));
      return [outcomes = std::move(outcomes)](Napi::Env env) {
        Napi::Array results = Napi::Array::New(env);
        for (const Outcome& outcome : outcomes) results.Set(results.Length(), fromOutcome(env, outcome));
        return results;
      };
    });
  }

  // ({ stream, sent, plan }, threads)
  Napi::Value startMeteorSearch(const Napi::CallbackInfo& info) {
    const auto request = info[0].As<Napi::Object>();
    const Stream stream = toStream(request["stream"]);
    const Transmission sent = toTransmission(request["sent"], stream);
    const MeteorPlan plan = toMeteorPlan(request["plan"], stream);
    return queue(info, [=](Workspace&) -> Job::Result {
      return [hits = findMeteors(stream, sent, plan)](Napi::Env env) { return tableOf(env, hits); };
    });
  }

  // (request, threads)
  Napi::Value queue(const Napi::CallbackInfo& info, std::function<Job::Result(Workspace&)> work) {
    const Napi::Env env = info.Env();
    const size_t threads = info[1].IsUndefined() ? 1 : std::clamp(info[1].As<Napi::Number>().Int32Value(), 1, 1024);
    auto* job = new Job{std::move(work),
                        Napi::Persistent(info[0].As<Napi::Object>()),
                        Napi::Promise::Deferred::New(env),
                        {},
                        {},
                        {},
                        {}};
    job->task = {threads, [job](Workspace& workspace) { job->run(workspace); }};
    auto resolve = Napi::Function::New(env, [job](const Napi::CallbackInfo& call) { job->settle(call.Env()); });
    // The finalizer also runs when a worker thread of Node is ended in mid-job, and must then outwait the search.
    job->done = Napi::ThreadSafeFunction::New(env, resolve, "shardwatch search", 0, 1, [job, pool = pool_](Napi::Env) {
      pool->withdraw(&job->task);
      delete job;
    });
    pool_->submit(&job->task);
    return job->promise.Promise();
  }

  // (stream, sent, track, span, probe)
  Transmission matchArguments(const Napi::CallbackInfo& info) {
    const Stream stream = toStream(info[0]);
    Transmission sent = toTransmission(info[1], stream);
    match(stream, sent, toTrack(info[2]), toSpan(info[3]), toProbe(info[4]), series_);
    return sent;
  }

  Napi::Value measure(const Napi::CallbackInfo& info) {
    const Transmission sent = matchArguments(info);
    return fromSums(info.Env(), sumUp(series_, static_cast<int>(sent.carriersHz.size())));
  }

  Napi::Value series(const Napi::CallbackInfo& info) {
    matchArguments(info);
    return tableOf(info.Env(), series_);
  }

  // (stream, sent, track, span, probe, box, zooms)
  Napi::Value settle(const Napi::CallbackInfo& info) {
    const Transmission sent = matchArguments(info);
    Track track = toTrack(info[2]);
    searchMotion(toStream(info[0]), sent, series_, toBox(info[5]), info[6].As<Napi::Number>(), track);
    return fromTrack(info.Env(), track);
  }

  // (stream, sent, track, span, thorough)
  void cancelEcho(const Napi::CallbackInfo& info) {
    const Stream stream = toStream(info[0]);
    cancel(stream, toTransmission(info[1], stream), toTrack(info[2]), toSpan(info[3]), info[4].ToBoolean());
  }

  // (stream, sent, track, span, plane)
  Napi::Value findPoints(const Napi::CallbackInfo& info) {
    const Stream stream = toStream(info[0]);
    return tableOf(info.Env(), strongestPoints(stream, toTransmission(info[1], stream), toTrack(info[2]),
                                               toSpan(info[3]), toPlane(info[4], stream)));
  }

  Conditioner conditioner_;
  std::vector<Matched> series_;
  std::shared_ptr<Pool> pool_ = std::make_shared<Pool>();
};

}  // namespace

NODE_API_ADDON(Addon)

}  // namespace shardwatch
