// A SoapySDR driver for the tests, which plays the simulator in real time. As it comes it behaves like a USRP, and its
// arguments take abilities away or give it a real driver's `habit`. Files in the folder SHARDWATCH_TEST_DEVICE steer it
// while it runs: `playing` is for air.h, `fault` is obeyed once, and `unplugged` hides it. It adds a line to `log` for
// each tuning.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <stdexcept>
#include <thread>

#include "air.h"

namespace {

using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
constexpr int64_t kSecondNs = 1'000'000'000;
// The simulator's noise, which is stated at 500 kS/s.
constexpr double kNoiseCounts = 24, kNoiseRateHz = 500e3;
constexpr size_t kNormals = 1 << 20;

std::string pathOf(const char* name) {
  const char* folder = std::getenv("SHARDWATCH_TEST_DEVICE");
  return std::string(folder ? folder : "") + "/" + name;
}

std::string lineOf(const char* name) {
  std::string line;
  std::getline(std::ifstream(pathOf(name)), line);
  return line;
}

bool unplugged() { return std::ifstream(pathOf("unplugged")).good(); }

class Player : public SoapySDR::Device {
 public:
  explicit Player(const Kwargs& arguments) : arguments_(arguments), normals_(kNormals), zeroNs_(trueNs()) {
    std::normal_distribution<float> normal;
    for (Sample& value : normals_) value = {normal(random_), normal(random_)};
  }

  std::string getHardwareKey() const override { return "Player"; }
  size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX ? number("channels", 2) : 0; }
  Names getStreamFormats(int, size_t) const override { return {format()}; }

  SoapySDR::RangeList getSampleRateRange(int, size_t) const override {
    if (is("bladerf")) return {{520834, 15.36e6, 3.84e6}, {15.36e6, 30.72e6, 7.68e6}};
    SoapySDR::RangeList ranges;
    std::istringstream listed(text("rates", ""));
    for (double hz; listed >> hz;) ranges.emplace_back(hz, hz);
    return ranges.empty() ? SoapySDR::RangeList{{200e3, 25e6}} : ranges;
  }
  void setSampleRate(int, size_t, double hz) override {
    const double clockHz = number("clock", 100e6);
    rateHz_ = clockHz / std::round(clockHz / hz);
    if (!is("bladerf")) return;
    // It notes its time before, and puts that back afterwards.
    const long long timeNs = getHardwareTime("");
    std::this_thread::sleep_for(std::chrono::milliseconds(30));
    setHardwareTime(timeNs, "");
  }
  SoapySDR::RangeList getBandwidthRange(int, size_t) const override {
    SoapySDR::RangeList ranges;
    if (is("sdrplay"))
      for (const double hz : {200e3, 300e3, 600e3, 1536e3, 5e6, 6e6, 7e6, 8e6}) ranges.emplace_back(hz, hz);
    return ranges;
  }
  void setBandwidth(int, size_t, double hz) override { bandwidthHz_ = hz; }
  void setDCOffset(int, size_t, const std::complex<double>& offset) override { dcCleared_ = offset == 0.0; }
  double getSampleRate(int, size_t) const override { return rateHz_; }
  SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{number("lowest", -32e6), 32e6}}; }
  void setFrequency(int, size_t channel, double hz, const Kwargs&) override {
    const double stepHz = number("step", 100e6 / 4294967296.0);
    centresHz_[channel] = stepHz * std::round(hz / stepHz);
  }
  double getFrequency(int, size_t channel) const override { return centresHz_[channel]; }

  Names listClockSources() const override { return inputs() ? Names{"internal", "external"} : Names{}; }
  Names listTimeSources() const override { return listClockSources(); }
  void setClockSource(const std::string& source) override {
    if (is("x300") && source == "external" && lineOf("reference") == "off") {
      std::this_thread::sleep_for(std::chrono::duration<double>(number("wait_s", 30)));
      throw std::runtime_error("Reference Clock PLL failed to lock to external source.");
    }
    externalClock_ = source == "external";
  }
  void setTimeSource(const std::string& source) override { externalTime_ = source == "external"; }
  Names listSensors() const override { return inputs() ? Names{"ref_locked"} : Names{}; }
  std::string readSensor(const std::string&) const override {
    return externalClock_ && lineOf("reference") != "off" ? "true" : "false";
  }

  bool hasHardwareTime(const std::string&) const override { return number("time", 1); }
  long long getHardwareTime(const std::string& what) const override {
    const int64_t nowNs = trueNs();
    if (counts()) return countedNs_;
    if (what == "PPS" && hasEdges()) edgeNs_ = deviceNs(nowNs - nowNs % kSecondNs);
    return what == "PPS" ? edgeNs_ : deviceNs(nowNs);
  }
  void setHardwareTime(long long timeNs, const std::string& what) override {
    const int64_t nowNs = trueNs();
    if (what.empty()) zeroNs_ = nowNs - timeNs, nextEdgeNs_ = INT64_MAX;
    if (what != "PPS" || !hasEdges()) return;
    nextEdgeNs_ = nowNs - nowNs % kSecondNs + kSecondNs;
    nextZeroNs_ = nextEdgeNs_ - timeNs;
  }

  SoapySDR::Stream* setupStream(int, const std::string& asked, const std::vector<size_t>& channels,
                                const Kwargs&) override {
    if (asked != format()) throw std::runtime_error("no such format");
    channels_ = channels.size();
    return reinterpret_cast<SoapySDR::Stream*>(this);
  }

  int activateStream(SoapySDR::Stream*, int flags, long long timeNs, size_t) override {
    const bool timed = flags & SOAPY_SDR_HAS_TIME;
    if (channels_ > 1 && !timed && hasHardwareTime("")) throw std::runtime_error("stream now on multiple channels");
    const int64_t nowNs = trueNs();
    originNs_ = timed ? nowNs + timeNs - deviceNs(nowNs) : nowNs;
    next_ = nextSteering_ = 0;
    for (auto& kept : kept_) kept.clear();
    air_.tune(centresHz_[0], rateHz_);
    std::ofstream(pathOf("log"), std::ios::app) << std::fixed << centresHz_[0] << ' ' << rateHz_ << '\n';
    return 0;
  }

  int readStream(SoapySDR::Stream*, void* const* buffers, size_t asked, int& flags, long long& timeNs,
                 long timeoutUs) override {
    flags = 0;
    if (next_ >= nextSteering_)
      if (const int error = steer()) return error;
    const size_t count = number("short", 0) ? 1 + random_() % std::min<size_t>(asked, 3000) : asked;
    const int64_t firstNs = originNs_ + std::llround(next_ * 1e9 / rateHz_);
    const int64_t earlyNs = firstNs + std::llround(count * 1e9 / rateHz_) - trueNs();
    if (-earlyNs > 1e6 * number("buffer_ms", INFINITY)) return next_ -= earlyNs * 1e-9 * rateHz_, SOAPY_SDR_OVERFLOW;
    std::this_thread::sleep_for(std::chrono::nanoseconds(std::min<int64_t>(earlyNs, 1000 * timeoutUs)));
    if (earlyNs > 1000 * timeoutUs || (number("short", 0) && random_() % 50 == 0)) return SOAPY_SDR_TIMEOUT;

    if (number("repeat_s", 0) > 0)
      repeat(buffers, count);
    else
      render(buffers, count);
    if (hasHardwareTime("")) flags = SOAPY_SDR_HAS_TIME, timeNs = counts() ? countedNs_ : deviceNs(firstNs);
    countedNs_ += std::llround((is("rtl-0.3.3") ? 2 : 1) * count * 1e9 / rateHz_);
    next_ += count;
    return count;
  }

 private:
  std::string text(const char* key, const char* otherwise) const {
    return arguments_.count(key) ? arguments_.at(key) : otherwise;
  }
  double number(const char* key, double otherwise) const {
    return arguments_.count(key) ? std::stod(arguments_.at(key)) : otherwise;
  }
  std::string format() const { return text("format", "CS16"); }
  bool is(const char* habit) const { return text("habit", "") == habit; }
  // An RTL-SDR's time is the count of what it has handed over: of samples, or in release 0.3.3 of bytes.
  bool counts() const { return is("rtl") || is("rtl-0.3.3"); }
  bool inputs() const { return number("inputs", 1); }
  bool hasEdges() const { return externalTime_ && lineOf("pps") != "off"; }

  // UTC, which the computer's clock may be behind.
  int64_t trueNs() const {
    const std::chrono::nanoseconds now = std::chrono::system_clock::now().time_since_epoch();
    return now.count() + std::llround(1e6 * number("late_ms", 0));
  }
  int64_t deviceNs(int64_t utcNs) const { return utcNs - (utcNs >= nextEdgeNs_ ? nextZeroNs_ : zeroNs_); }

  int steer() {
    if (unplugged()) return SOAPY_SDR_STREAM_ERROR;
    nextSteering_ = next_ + 0.02 * rateHz_;
    air_.play(lineOf("playing"));
    std::string fault;
    int64_t samples = 0;
    std::istringstream(lineOf("fault")) >> fault >> samples;
    if (fault.empty()) return 0;
    std::remove(pathOf("fault").c_str());
    if (fault == "crash") std::raise(SIGSEGV);
    if (fault == "hang") std::this_thread::sleep_for(std::chrono::hours(1));
    if (fault == "jump") zeroNs_ -= samples * kSecondNs;
    if (fault != "jump") next_ += samples;
    return fault == "overflow" ? SOAPY_SDR_OVERFLOW : 0;
  }

  void render(void* const* buffers, size_t count) {
    for (auto& channel : samples_) channel.resize(count);
    air_.render(originNs_, next_, count, samples_[0].data(), samples_[1].data());
    // An SDRplay's low IF works only behind its narrower filters.
    if (is("sdrplay") && rateHz_ <= 2e6 && bandwidthHz_ > 1536e3) samples_[0].assign(count, 0);
    // An N2x0 keeps taking off the mean that it learnt as it was opened: here, a duty cycle of a quarter.
    if (is("n200") && !dcCleared_)
      for (Sample& level : samples_[1]) level -= kLineCounts / 4;
    addReceiver(count);
    for (size_t channel = 0; channel < channels_; channel++) {
      if (format() == "CS16") store<int16_t>(samples_[channel], buffers[channel], 1);
      if (format() == "CS8") store<int8_t>(samples_[channel], buffers[channel], 1 / 16.f);
      if (format() == "CF32") store<float>(samples_[channel], buffers[channel], 1 / 32768.f);
    }
  }

  // Gives a stream's first reads again and again, which costs what a real driver's copying does.
  void repeat(void* const* buffers, size_t count) {
    const size_t bytes = count * (format() == "CF32" ? 8 : format() == "CS16" ? 4 : 2);
    const size_t reads = std::llround(number("repeat_s", 0) * rateHz_ / count);
    for (size_t channel = 0; channel < channels_; channel++) {
      char* const buffer = static_cast<char*>(buffers[channel]);
      std::vector<char>& kept = kept_[channel];
      if (kept.size() < reads * bytes) {
        if (channel == 0) render(buffers, count);
        kept.insert(kept.end(), buffer, buffer + bytes);
      } else {
        std::copy_n(&kept[next_ / count % reads * bytes], bytes, buffer);
      }
    }
  }

  // Noise, a DC offset, and a steady interferer.
  void addReceiver(size_t count) {
    const float deviation = kNoiseCounts * std::sqrt(rateHz_ / kNoiseRateHz), dc = number("dc", 0);
    const size_t from = random_() % kNormals;
    for (size_t n = 0; n < count; n++) samples_[0][n] += deviation * normals_[(from + n) % kNormals] + Sample(dc, -dc);
    const double turns = (number("tone_hz", 1e9) - centresHz_[0]) / rateHz_;
    if (std::abs(turns) > 0.5) return;
    auto tone = std::polar(number("tone", 0), 2 * M_PI * std::fmod(turns * next_, 1));
    const auto step = std::polar(1.0, 2 * M_PI * turns);
    for (size_t n = 0; n < count; n++, tone *= step) samples_[0][n] += Sample(tone);
  }

  template <class Value>
  static void store(const std::vector<Sample>& samples, void* buffer, float scale) {
    const auto* parts = reinterpret_cast<const float*>(samples.data());
    constexpr float most = sizeof(Value) == 1 ? 127 : 32767, half = std::is_integral_v<Value> ? 0.5f : 0;
    for (size_t n = 0; n < 2 * samples.size(); n++)
      static_cast<Value*>(buffer)[n] = std::clamp(parts[n] * scale + std::copysign(half, parts[n]), -most, most);
  }

  const Kwargs arguments_;
  Air air_;
  std::mt19937 random_{1};
  std::vector<Sample> normals_, samples_[2];
  std::vector<char> kept_[2];
  double rateHz_ = 1e6, centresHz_[2] = {}, bandwidthHz_ = 0;
  bool externalClock_ = false, externalTime_ = false, dcCleared_ = false;
  size_t channels_ = 1;
  int64_t zeroNs_, nextZeroNs_ = 0, nextEdgeNs_ = INT64_MAX, originNs_ = 0, next_ = 0, nextSteering_ = 0,
                   countedNs_ = 0;
  mutable int64_t edgeNs_ = 0;
};

SoapySDR::KwargsList find(const Kwargs&) {
  if (unplugged()) return {};
  return {{{"serial", "P1"}, {"label", "Player P1"}, {"type", "test"}}};
}

SoapySDR::Device* make(const Kwargs& arguments) {
  if (unplugged()) throw std::runtime_error("no player is plugged in");
  // Real drivers print on both.
  std::puts("Opening the player");
  return new Player(arguments);
}

const SoapySDR::Registry registration("player", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
