#include "coarse-search.h"

namespace shardwatch {

std::vector<float> weighGates(const CoarseSearch& coarse, const Products& products, Surface& surface) {
  const int gates = coarse.gates.count;
  // One strip longer than needed, so that a vector may start at any gate.
  std::vector<float> weights(gates + kStrip);
  for (int train = 0; train < products.trains(); ++train) {
    for (int gate = 0; gate < gates; ++gate) weights[gate] += products.variance(train)[gate];
  }
  const float least = static_cast<float>(coarse.minVisible) * *std::max_element(weights.begin(), weights.end());
  surface.visible.resize(gates);
  surface.profile.resize(gates);
  for (int gate = 0; gate < gates; ++gate) {
    const bool searched = weights[gate] > 0 && weights[gate] >= least && (!coarse.wanted || coarse.wanted[gate]);
    surface.visible[gate] = weights[gate] > 0 ? static_cast<float>(weights[gate] / products.fullVariance()) : 0;
    surface.searchedGates += searched;
    weights[gate] = searched ? 1 / weights[gate] : 0;
  }
  return weights;
}

float shrinkToNominal(float estimate, float relativeError) {
  const float margin = 1 + relativeError;
  return estimate > margin ? estimate / margin : std::min(1.0f, std::max(estimate * margin, 1e-4f));
}

}  // namespace shardwatch
