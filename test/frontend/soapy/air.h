// What reaches the test device's input: a simulated recording without noise, played in a loop at its place in IF2.
#pragma once
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

using Sample = std::complex<float>;
// The TX line's level while it is high.
constexpr float kLineCounts = 12'000;

class Air {
 public:
  // "PATH RATE_HZ CENTRE_HZ INVERTED START_NS", or nothing for a radar that is off.
  void play(const std::string& line) {
    if (line == line_) return;
    line_ = line;
    std::string path;
    std::istringstream(line) >> path >> fileRateHz_ >> fileCentreHz_ >> inverted_ >> startNs_;
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    iq_.assign(file ? file.tellg() / 2 : 0, 0);
    file.seekg(0).read(reinterpret_cast<char*>(iq_.data()), 2 * iq_.size());
    design();
  }

  void tune(double centreHz, double rateHz) {
    centreHz_ = centreHz;
    rateHz_ = rateHz;
    design();
  }

  // Samples from `first` on, of a stream whose sample 0 came at `originNs`.
  void render(int64_t originNs, int64_t first, size_t count, Sample* signal, Sample* txLine) const {
    const int64_t length = iq_.size() / 2;
    std::fill_n(signal, count, Sample());
    std::fill_n(txLine, count, Sample());
    if (length == 0) return;
    const double firstS = (originNs - startNs_) * 1e-9 + first / rateHz_, shiftHz = fileCentreHz_ - centreHz_;
    std::complex<double> turned = std::polar(1.0, 2 * M_PI * std::fmod(shiftHz * firstS, 1));
    const std::complex<double> step = std::polar(1.0, 2 * M_PI * shiftHz / rateHz_);
    const double stride = fileRateHz_ / rateHz_;
    double at = std::fmod(std::max(0.0, firstS) * fileRateHz_, length);
    for (size_t n = 0; n < count; n++, turned *= step, at += at + stride < length ? stride : stride - length) {
      const int64_t whole = at, from = whole - taps_ / 2 + 1;
      if (iq_[2 * whole + 1] & 1) txLine[n] = kLineCounts;
      if (taps_ == 0 || from < 0 || from + taps_ > length) continue;
      const int16_t* values = &iq_[2 * from];
      int loud = 0;
      for (int k = 0; k < 2 * taps_; k++) loud |= values[k] & ~1;
      if (!loud) continue;
      const Sample* weights = &weights_[static_cast<int>((at - whole) * kPhases) * taps_];
      float re = 0, im = 0;
      for (int k = 0; k < taps_; k++) {
        const float i = values[2 * k], q = (values[2 * k + 1] & ~1) * (inverted_ ? -1 : 1);
        re += i * weights[k].real() - q * weights[k].imag();
        im += i * weights[k].imag() + q * weights[k].real();
      }
      signal[n] = Sample(re, im) * Sample(turned);
    }
  }

 private:
  static constexpr int kPhases = 256;

  // A band-pass filter for what both the recording and the tuning hold, at each fraction of a sample.
  void design() {
    const double lowHz = std::max(fileCentreHz_ - fileRateHz_ / 2, centreHz_ - rateHz_ / 2);
    const double highHz = std::min(fileCentreHz_ + fileRateHz_ / 2, centreHz_ + rateHz_ / 2);
    const double width = (highHz - lowHz) / fileRateHz_, middle = ((lowHz + highHz) / 2 - fileCentreHz_) / fileRateHz_;
    taps_ = width > 0.05 ? 2 * static_cast<int>(std::min(64.0, 12 / width)) : 0;
    weights_.resize(kPhases * taps_);
    for (int n = 0; n < kPhases * taps_; n++) {
      const double lag = (n / taps_ + 0.5) / kPhases + taps_ / 2 - 1 - n % taps_;
      const double window = 0.42 + 0.5 * std::cos(2 * M_PI * lag / taps_) + 0.08 * std::cos(4 * M_PI * lag / taps_);
      weights_[n] = window * std::sin(M_PI * width * lag) / (M_PI * lag) * std::polar(1.0, 2 * M_PI * middle * lag);
    }
  }

  std::string line_;
  std::vector<int16_t> iq_;
  double fileRateHz_ = 1, fileCentreHz_ = 0, centreHz_ = 0, rateHz_ = 1;
  bool inverted_ = false;
  int64_t startNs_ = 0;
  int taps_ = 0;
  std::vector<Sample> weights_;
};
