#pragma once
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <mutex>
#include <string>
#include <vector>

namespace soapy {

int64_t systemNs();

// Goes before each packet's samples. host/frontend/soapy/process.ts reads it.
struct Header {
  int32_t run;
  int32_t samples;   // 0: the stream has failed
  int64_t gap;       // samples missing before these; -1 if some are, and nobody knows how many
  int64_t deviceNs;  // of the first sample; kNoTime if the device gave none
  int64_t systemNs;  // of the first sample, at the latest: it had arrived by then
};
constexpr int64_t kNoTime = INT64_MIN;

struct Packet {
  Header header;
  std::vector<int16_t> iq;
};

// Writes packets from a thread of its own, so that a busy host does not make the device overflow.
class Outbox {
 public:
  explicit Outbox(int fd);
  void post(Packet packet);
  void clear();
  size_t waitingSamples();

 private:
  [[noreturn]] void write(int fd);

  std::mutex mutex_;
  std::condition_variable posted_;
  std::deque<Packet> packets_;
  size_t samples_ = 0;
};

struct StreamSettings {
  int run;
  std::string format;            // CS16, CF32, CS8 or CU8
  std::vector<size_t> channels;  // IF2, and the TX bit if there is one
  double rateHz;
  float scale;  // counts for one of the format's units
  bool mirrored;
  float txLevel;  // in the format's units
  bool txActiveLow;
  bool stamped;  // false if the device's timestamps are known to be wrong
};

// Turns a device's reads into packets of consecutive int16 samples, with the TX bit in the lowest bit of Q.
class Stream {
 public:
  Stream(void* device, StreamSettings settings, Outbox& outbox);
  // At once for kNoTime. Gives the driver's status.
  int activate(int64_t deviceNs);
  void close();
  // One read. False if the device was not waited for, so that the caller should rest.
  bool step();
  const std::string& failure() const { return failure_; }

 private:
  int64_t gapBefore(int64_t deviceNs) const;
  void take(int samples, int64_t deviceNs);
  template <class Value>
  void convert(int samples, int16_t* iq) const;
  void flush();

  void* const device_;
  const StreamSettings settings_;
  Outbox& outbox_;
  void* handle_;
  int (*const read_)(void*, void*, void* const*, size_t, int*, long long*, long);
  size_t readSamples_;
  std::vector<char> buffers_[2];
  Packet packet_{};
  int64_t stampedNs_ = kNoTime, sinceStamp_ = 0;
  bool begun_ = false, lost_ = false;
  int errors_ = 0;
  std::string failure_;
};

}  // namespace soapy
