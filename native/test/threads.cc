// The pool's threads, as the binding uses them. ThreadSanitizer runs this test alone.
#include <future>

#include "../binding/pool.h"
#include "../kernel/condition.h"
#include "../kernel/meteors.h"
#include "../kernel/search.h"
#include "plan.h"

namespace shardwatch::test {
namespace {

constexpr int kThreads = 3, kTasks = 9;

const Test threads("threads that share the rings give the bits that one thread gives", [](Random& random) {
  Script script;
  script.pulses = 32;
  script.targets = {{230 * kGateM, 900, 100, 1}, {250 * kGateM, -30e3, 0, 2}};
  Scene scene(random, script);
  const Grid grid{Method::kSplit, {200, 1, 70}, 4, 0.5, 32, 32, 100, 0};
  const Plan plans[] = {{scene, grid},
                        {scene, {Method::kFmf, grid.gates, 4, 0.5, 16, 16, 100, 0}},
                        {scene, {Method::kNoncoherent, grid.gates, 4, 0.5, 32, 16, 100, 0}}};
  const EvenCrossings crossings(0.15);
  const Effort effort{0.026, 3, 3, 3, 2, 10, 30, crossings.grid()};
  const MeteorPlan meteors{
      scene.centreSample - 400, scene.centreSample + 400, 1, 200, 1, 70, 1, 128, 0.004, 4800, 80e3};
  auto work = [&](int task, Workspace& workspace) {
    std::vector<double> figures;
    for (const Found& found : search(scene.rings.stream, scene.sent, plans[task % 3].coarse, effort, workspace).found)
      figures.insert(figures.end(), {found.peak.track.rangeM, found.peak.power, found.strength});
    for (const MeteorHit& hit : findMeteors(scene.rings.stream, scene.sent, meteors))
      figures.insert(figures.end(), {hit.rangeM, hit.strength});
    return figures;
  };

  std::promise<std::vector<double>> results[kTasks];
  // The tests' own code is not instrumented, so ThreadSanitizer sees a mutex here but not a future's atomics.
  std::mutex handover;
  Task tasks[kTasks];
  Pool pool;
  for (int n = 0; n < kTasks; ++n) {
    tasks[n] = {kThreads, [&, n](Workspace& workspace) {
                  const std::vector<double> figures = work(n, workspace);
                  const std::lock_guard lock(handover);
                  results[n].set_value(figures);
                }};
    pool.submit(&tasks[n]);
  }
  // As when Node ends a worker: the task is waiting or running, and may be freed once it is withdrawn.
  pool.withdraw(&tasks[kTasks - 1]);
  tasks[kTasks - 1] = {};

  // Meanwhile the main thread conditions other samples, and measures these.
  Rings other(random, 2, kSegment, script.centreFrequencyHz);
  Conditioner().run(other.stream, 0, false, 6);
  Workspace workspace;
  const std::vector<double> alone[] = {work(0, workspace), work(1, workspace), work(2, workspace)};
  for (int n = 0; n < kTasks - 1; ++n) {
    expect("something is found", !alone[n % 3].empty(), n);
    auto result = results[n].get_future();
    result.wait();
    const std::lock_guard lock(handover);
    expect("the same bits", result.get() == alone[n % 3], n);
  }
});

}  // namespace
}  // namespace shardwatch::test
