// Head echoes. Single pulses are searched over range and Doppler for seeds, and each seed is then followed through the
// pulses around it, along every track that its Doppler shift allows.
#pragma once

#include <vector>

#include "stream.h"

namespace shardwatch {

struct MeteorPlan {
  // Seeds come from the pulses that start in this stretch: from the loudest of each `stride` of them.
  double fromSample, toSample;
  int stride;
  int firstDelay, step, gates;
  // The longest pulse's products, summed by `sumBy`, fill at most 3/4 of the transform.
  int sumBy, fftSize;
  // How far a seed is followed, both ways. Pulses up to three times as far are read.
  double followS;
  double minSpeedMS, maxSpeedMS;
};

// A row of the table that the caller gets. Power is the mean in a pulse, over the noise around the track.
struct MeteorHit {
  double sample, rangeM, velocityMS, accelerationMS2, mirrored, power;
  // The pulses' energy over the nominal noise, with the adaptive gain undone.
  double strength;
};

std::vector<MeteorHit> findMeteors(const Stream& stream, const Transmission& sent, const MeteorPlan& plan);

}  // namespace shardwatch
