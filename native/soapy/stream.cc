#include "stream.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cmath>
#include <thread>

#include "library.h"

namespace soapy {
namespace {

constexpr double kReadS = 0.005, kPacketS = 0.02, kMostWaitingS = 2;
constexpr long kTimeoutUs = 100'000;
// Some drivers count whole microseconds.
constexpr double kStampJitterS = 2e-6;
constexpr int kMostErrors = 50;

void writeAll(int fd, const void* data, size_t bytes) {
  for (auto* at = static_cast<const char*>(data); bytes > 0;) {
    const ssize_t written = ::write(fd, at, bytes);
    if (written < 0 && errno == EINTR) continue;
    // The host has gone, or is closing the device.
    if (written < 0) return;
    at += written;
    bytes -= written;
  }
}

// Rounds and clips. What is not a number becomes the lowest count.
int16_t countOf(float value) { return static_cast<int>(std::min(65535.f, std::max(1.f, value + 32768.5f))) - 32768; }

}  // namespace

int64_t systemNs() { return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count(); }

Outbox::Outbox(int fd) { std::thread(&Outbox::write, this, fd).detach(); }

void Outbox::post(Packet packet) {
  std::lock_guard lock(mutex_);
  samples_ += packet.header.samples;
  packets_.push_back(std::move(packet));
  posted_.notify_one();
}

void Outbox::clear() {
  std::lock_guard lock(mutex_);
  packets_.clear();
  samples_ = 0;
}

size_t Outbox::waitingSamples() {
  std::lock_guard lock(mutex_);
  return samples_;
}

void Outbox::write(int fd) {
  for (;;) {
    std::unique_lock lock(mutex_);
    posted_.wait(lock, [&] { return !packets_.empty(); });
    const Packet packet = std::move(packets_.front());
    packets_.pop_front();
    samples_ -= packet.header.samples;
    lock.unlock();
    writeAll(fd, &packet.header, sizeof(Header));
    writeAll(fd, packet.iq.data(), packet.iq.size() * sizeof(int16_t));
  }
}

Stream::Stream(void* device, StreamSettings settings, Outbox& outbox)
    : device_(device),
      settings_(std::move(settings)),
      outbox_(outbox),
      read_(function<int, void*, void*, void* const*, size_t, int*, long long*, long>("SoapySDRDevice_readStream")) {
  const Kwargs none{};
  handle_ = call<void*>("setupStream", device_, kRx, settings_.format.c_str(), settings_.channels.data(),
                        settings_.channels.size(), &none);
  // A driver may drop what is left of a transfer that is larger than the read.
  readSamples_ = std::max<size_t>(kReadS * settings_.rateHz, call<size_t>("getStreamMTU", device_, handle_));
  readSamples_ = std::min<size_t>(readSamples_, 1 << 20);
  for (auto& buffer : buffers_) buffer.resize(2 * sizeof(float) * readSamples_);
}

int Stream::activate(int64_t deviceNs) {
  const bool timed = deviceNs != kNoTime;
  return call<int>("activateStream", device_, handle_, timed ? kHasTime : 0,
                   static_cast<long long>(timed ? deviceNs : 0), size_t{0});
}

void Stream::close() {
  outbox_.clear();
  call<int>("deactivateStream", device_, handle_, 0, 0LL);
  call<int>("closeStream", device_, handle_);
}

bool Stream::step() {
  // Left unread, the device overflows, and says so.
  if (!failure_.empty() || outbox_.waitingSamples() > kMostWaitingS * settings_.rateHz) return false;
  void* const buffers[] = {buffers_[0].data(), buffers_[1].data()};
  int flags = 0;
  long long deviceNs = 0;
  const int result = read_(device_, handle_, buffers, readSamples_, &flags, &deviceNs, kTimeoutUs);
  if (result > 0) {
    take(std::min<size_t>(result, readSamples_), settings_.stamped && flags & kHasTime ? deviceNs : kNoTime);
    lost_ = flags & kEndAbrupt;
    errors_ = 0;
    return true;
  }
  if (result == 0 || result == kTimeout) return false;
  lost_ = true;
  if (result == kOverflow || result == kCorruption || ++errors_ < kMostErrors) return false;
  failure_ = lastError();
  if (failure_.empty()) failure_ = function<const char*, int>("SoapySDR_errToStr")(result);
  flush();
  outbox_.post({{settings_.run, 0, 0, kNoTime, systemNs()}, {}});
  return false;
}

// Timestamps that go backwards, or that pass over a reported loss, cannot measure it.
int64_t Stream::gapBefore(int64_t deviceNs) const {
  if (!begun_) return 0;
  if (deviceNs == kNoTime || stampedNs_ == kNoTime) return lost_ ? -1 : 0;
  const double gap = (deviceNs - stampedNs_) * 1e-9 * settings_.rateHz - sinceStamp_;
  if (!lost_ && std::abs(gap) <= std::max(0.9, kStampJitterS * settings_.rateHz)) return 0;
  return gap >= 0.5 ? std::llround(gap) : -1;
}

void Stream::take(int samples, int64_t deviceNs) {
  const int64_t gap = gapBefore(deviceNs);
  if (gap != 0) flush();
  if (deviceNs != kNoTime || gap != 0) stampedNs_ = deviceNs, sinceStamp_ = 0;
  Header& header = packet_.header;
  const auto nsOf = [&](int64_t count) { return std::llround(count * 1e9 / settings_.rateHz); };
  if (header.samples == 0) {
    header = {settings_.run, 0, gap, stampedNs_ == kNoTime ? kNoTime : stampedNs_ + nsOf(sinceStamp_), INT64_MAX};
    packet_.iq.reserve(2 * (kPacketS * settings_.rateHz + readSamples_));
  }
  begun_ = true;
  sinceStamp_ += samples;
  packet_.iq.resize(2 * (header.samples + samples));
  int16_t* const iq = &packet_.iq[2 * header.samples];
  header.samples += samples;
  header.systemNs = std::min<int64_t>(header.systemNs, systemNs() - nsOf(header.samples));

  const std::string& format = settings_.format;
  if (format == "CS16") convert<int16_t>(samples, iq);
  if (format == "CF32") convert<float>(samples, iq);
  if (format == "CS8") convert<int8_t>(samples, iq);
  if (format == "CU8") convert<uint8_t>(samples, iq);
  if (header.samples >= kPacketS * settings_.rateHz) flush();
}

template <class Value>
void Stream::convert(int samples, int16_t* iq) const {
  constexpr float zero = std::is_unsigned_v<Value> ? 127.5f : 0;
  const auto* values = static_cast<const Value*>(static_cast<const void*>(buffers_[0].data()));
  const float scaleI = settings_.scale, scaleQ = settings_.mirrored ? -scaleI : scaleI;
  for (int n = 0; n < samples; n++) {
    iq[2 * n] = countOf((values[2 * n] - zero) * scaleI);
    iq[2 * n + 1] = countOf((values[2 * n + 1] - zero) * scaleQ) & ~1;
  }
  if (settings_.channels.size() < 2) return;
  const auto* line = static_cast<const Value*>(static_cast<const void*>(buffers_[1].data()));
  const float power = settings_.txLevel * settings_.txLevel;
  const bool activeLow = settings_.txActiveLow;
  for (int n = 0; n < samples; n++) {
    const float i = line[2 * n] - zero, q = line[2 * n + 1] - zero;
    iq[2 * n + 1] |= (i * i + q * q > power) != activeLow;
  }
}

void Stream::flush() {
  if (packet_.header.samples > 0) outbox_.post(std::move(packet_));
  packet_ = {};
}

}  // namespace soapy
