#include "compare.h"

#include <map>

namespace shardwatch::test {
namespace {

// Rounding both parts to whole counts is off by this much at most, and in the root mean square.
constexpr double kWorstCounts = M_SQRT1_2, kRmsCounts = 0.41;
// The kernels take a pulse's power as even, which its rounded taps are not quite.
constexpr double kEnvelopeError = kWorstCounts / kMaxTap;
// A few roundings add up in each output of a transform.
constexpr double kTransformCounts = 2.5;

// One for all cases, so that whatever a job leaves behind would show in the next.
Workspace workspace;

double highest(const std::vector<double>& values) { return *std::max_element(values.begin(), values.end()); }

// Gives the gates that were searched.
std::vector<int> checkVisibility(const Scene& scene, const CoarseSearch& coarse, const Surface& surface) {
  std::vector<double> visible;
  const double sent = reference::sentEnergy(scene.recording);
  for (int gate = 0; gate < coarse.gates.count; ++gate)
    visible.push_back(reference::heardEnergy(scene.recording, coarse.gates.firstDelay + gate * coarse.gates.step) /
                      sent);
  expect("a profile for each gate", surface.profile.size() == visible.size());
  const double least = coarse.minVisible * highest(visible);
  std::vector<int> searched;
  for (int gate = 0; gate < coarse.gates.count; ++gate) {
    expectNear("visible share", surface.visible.at(gate), visible[gate], kEnvelopeError, gate);
    if (surface.profile.at(gate) != 0) searched.push_back(gate);
    if (least == 0 || std::abs(visible[gate] - least) > 2 * kEnvelopeError)
      expect("searched if clear enough", (surface.profile[gate] != 0) == (visible[gate] > least), gate);
  }
  expectNear("searched gates", surface.searchedGates, static_cast<double>(searched.size()), 0);
  return searched;
}

void checkConcatenated(const Scene& scene, const Plan& plan, const Surface& surface) {
  const CoarseSearch& coarse = plan.coarse;
  const std::vector<int> gates = checkVisibility(scene, coarse, surface);
  const int maxBin = static_cast<int>(coarse.maxDopplerHz / plan.binHz());
  const reference::Concatenation layout{coarse.centreSample, coarse.sumBy, coarse.fftSize, maxBin};
  const Tolerance tolerance(scene, surface);
  expect("a cell for each searched gate", surface.cells.size() == gates.size());
  for (size_t n = 0; n < std::min(gates.size(), surface.cells.size()); ++n) {
    const Cell& cell = surface.cells[n];
    const int gate = gates[n];
    const std::vector<double> slice = reference::velocitySlice(
        scene.recording, layout, coarse.gates.firstDelay + gate * coarse.gates.step, plan.accelerationMS2[gate]);
    tolerance.compare("profile", surface.profile[gate], highest(slice), gate);
    expect(
        "the cell is its gate's",
        cell.gate == gate && cell.power == surface.profile[gate] && cell.accelerationMS2 == plan.accelerationMS2[gate],
        gate);
    const double bin = cell.dopplerHz / plan.binHz();
    expectNear("Doppler bin", bin, std::round(bin), 1e-3 + 0x1p-23 * std::abs(bin), gate);
    tolerance.compare("power at the cell's Doppler shift", cell.power, slice.at(std::lround(bin) + maxBin), gate);
  }
}

// Coarse bin n lies at n + 1/2 bin widths.
class Bins {
 public:
  Bins(const Scene& scene, const Plan& plan, const Surface& surface)
      : scene_(scene),
        plan_(plan),
        coarse_(plan.coarse),
        layout_{coarse_.centreSample, coarse_.meanCarrierHz, coarse_.gates.firstDelay,
                coarse_.gates.step,   coarse_.sumBy,         plan.binHz() / 2,
                coarse_.slotSamples,  coarse_.slowSize,      plan.accelerationMS2},
        coherent_(coarse_.transform == Transform::kSplit),
        tolerance_(scene, surface) {}

  // With one acceleration for each gate, the reference knows every point that was tried.
  void checkAll(const Surface& surface) const {
    const std::vector<int> gates = checkVisibility(scene_, coarse_, surface);
    const int reach = std::min(coarse_.fftSize / 2, static_cast<int>(std::ceil(coarse_.maxDopplerHz / plan_.binHz())));
    std::vector<double> profile(coarse_.gates.count);
    std::map<std::pair<int, int>, double> tiles;
    for (int bin = -reach; bin < reach; ++bin) {
      const reference::CoarseBin own = at(bin);
      for (int gate : gates) {
        const double power = coherent_ ? highest(own.coherent(gate, 0)) : own.noncoherent(gate);
        profile[gate] = std::max(profile[gate], power);
        double& best = tiles[{gate / kTile, bin}];
        best = std::max(best, power);
      }
    }
    for (int gate : gates) tolerance_.compare("profile", surface.profile[gate], profile[gate], gate);
    for (const Cell& cell : surface.cells) {
      if (cell.power == 0) continue;
      const std::pair<int, int> key{cell.gate / kTile, binOf(cell)};
      tolerance_.compare("best of the tile", cell.power, tiles[key], cell.gate);
      tiles.erase(key);
      check(cell);
    }
    expect("a cell for each searched tile and bin", tiles.empty());
  }

  void check(const Cell& cell) const {
    const reference::CoarseBin own = at(binOf(cell));
    if (!coherent_) {
      expectNear("coarse Doppler bin", cell.dopplerHz / plan_.binHz(), binOf(cell) + 0.5, 1e-3, cell.gate);
      return tolerance_.compare("power at the cell", cell.power, own.noncoherent(cell.gate), cell.gate);
    }
    const double fine = cell.dopplerHz * coarse_.slotSamples / kSampleRateHz * coarse_.slowSize;
    expectNear("fine Doppler bin", fine, std::round(fine), 1e-3 + 0x1p-23 * std::abs(fine), cell.gate);
    const std::vector<double> slice = own.coherent(cell.gate, cell.accelerationMS2 - plan_.accelerationMS2[cell.gate]);
    tolerance_.compare("power at the cell", cell.power, slice[std::lround(fine) & (coarse_.slowSize - 1)], cell.gate);
  }

 private:
  int binOf(const Cell& cell) const { return static_cast<int>(std::floor(cell.dopplerHz / plan_.binHz())); }
  reference::CoarseBin at(int bin) const { return {scene_.recording, layout_, (bin + 0.5) * plan_.binHz()}; }

  const Scene& scene_;
  const Plan& plan_;
  const CoarseSearch& coarse_;
  const reference::CoarseBin::Layout layout_;
  const bool coherent_;
  const Tolerance tolerance_;
};

}  // namespace

Tolerance::Tolerance(const Scene& scene, const Surface& surface) : visible_(surface.visible) {
  double peak = 0, sentSamples = 0;
  for (const Value& z : scene.recording.z) peak = std::max(peak, std::abs(z));
  for (const Pulse& pulse : scene.table) sentSamples += pulse.length;
  samplesError_ = kRmsCounts * std::hypot(scene.rms() / kMaxTap, peak / kMaxEcho);
  // Full scale is about what the loudest stretch of echo would give, if it matched every pulse.
  transformError_ = kTransformCounts / kMaxFixed * std::sqrt(peak * scene.rms() * sentSamples);
}

// Half of a complex error lies along the value, and 4.5 standard deviations are one case in 150 000.
void Tolerance::compare(const char* what, double power, double expected, int gate) const {
  const double amplitude = std::sqrt(expected), visible = visible_.at(gate);
  const double rms = M_SQRT1_2 * std::hypot(samplesError_, transformError_ / std::sqrt(visible));
  expectNear(what, std::sqrt(power), amplitude, (visible < 1 ? 1 : 0.1) * kEnvelopeError * amplitude + 4.5 * rms, gate);
}

Surface run(const Scene& scene, const Plan& plan) {
  return plan.coarse.transform == Transform::kConcatenated
             ? searchConcatenated(scene.rings.stream, plan.coarse, scene.script.baudSamples, workspace)
             : searchSplit(scene.rings.stream, plan.coarse, scene.script.baudSamples, workspace);
}

void compareCells(const Scene& scene, const Plan& plan, const Surface& surface) {
  const Bins bins(scene, plan, surface);
  for (const Cell& cell : surface.cells) bins.check(cell);
}

void compare(Random& random, Script script, const Grid& grid) {
  const Gates& gates = grid.gates;
  script.maxDelay = gates.firstDelay + gates.count * gates.step;
  Scene scene(random, script);
  const Plan plan(scene, grid);
  inCase("method %d, %d pulses of %d on %zu carriers, %d gates from %d by %d, sums of %d, FFT %d and %d, band %.2f",
         static_cast<int>(grid.method), script.pulses, script.pulseSamples, script.carriersHz.size(), gates.count,
         gates.firstDelay, gates.step, grid.sumBy, plan.coarse.fftSize, plan.coarse.slowSize, grid.band);
  const Surface surface = run(scene, plan);
  if (plan.coarse.transform == Transform::kConcatenated) return checkConcatenated(scene, plan, surface);
  Bins(scene, plan, surface).checkAll(surface);
}

}  // namespace shardwatch::test
