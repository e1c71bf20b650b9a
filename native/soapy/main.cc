// Holds one SoapySDR device, so that a driver that crashes or hangs takes only this process with it.
// Each line on standard input is a call, with tabs between its words, and gets one line of JSON on descriptor 3.
// Samples go to descriptor 4. Standard output is left to the drivers, which print what they like.
// One thread makes every call, as SoapySDR does not promise that drivers can take more.
#include <poll.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <memory>

#include "library.h"
#include "stream.h"

namespace soapy {
namespace {

constexpr int kAnswerFd = 3, kSampleFd = 4, kRestMs = 2;
using Words = std::vector<std::string>;

std::string json(const std::string& text) {
  std::string quoted = "\"";
  for (const unsigned char letter : text) {
    if (letter == '"' || letter == '\\') quoted += '\\';
    quoted += letter < ' ' ? ' ' : letter;
  }
  return quoted + '"';
}

std::string json(const char* text) { return json(std::string(text ? text : "")); }

std::string json(double number) {
  char text[32];
  std::snprintf(text, sizeof text, "%.17g", std::isfinite(number) ? number : 0);
  return text;
}

std::string json(const Range& range) {
  return "[" + json(range.minimum) + "," + json(range.maximum) + "," + json(range.step) + "]";
}

std::string json(const Kwargs& pairs) {
  std::string text;
  for (size_t n = 0; n < pairs.size; n++) text += (n ? "," : "") + json(pairs.keys[n]) + ":" + json(pairs.values[n]);
  return "{" + text + "}";
}

// Lists are asked for only as a device is opened, and are left for the process's end to free.
template <class Item, class... Arguments>
std::string list(const std::string& name, Arguments... arguments) {
  size_t length = 0;
  const Item* items = call<Item*>(name, arguments..., &length);
  std::string text;
  for (size_t n = 0; n < length; n++) text += (n ? "," : "") + json(items[n]);
  return "[" + text + "]";
}

std::string owned(char* text) {
  const std::string value = json(text);
  function<void, void*>("SoapySDR_free")(text);
  return value;
}

class Receiver {
 public:
  std::unique_ptr<Stream> stream;

  std::string answer(const Words& words) {
    const std::string& name = words[0];
    const auto is = [&](auto... names) { return ((name == names) || ...); };
    const auto text = [&](int n) { return words.at(n).c_str(); };
    const auto number = [&](int n) { return std::stod(words.at(n)); };
    const auto channel = [&] { return static_cast<size_t>(number(1)); };
    const auto status = [](int result) {
      if (result != 0) throw std::runtime_error(function<const char*, int>("SoapySDR_errToStr")(result));
      return "null";
    };

    if (is("enumerateStrArgs")) return list<Kwargs>(name, text(1));
    if (is("makeStrArgs")) return device_ = call<void*>(name, text(1)), "null";
    if (!device_) throw std::runtime_error("No device is open");
    if (is("getHardwareKey")) return owned(call<char*>(name, device_));
    if (is("readSensor")) return owned(call<char*>(name, device_, text(1)));
    if (is("listClockSources", "listTimeSources", "listSensors")) return list<char*>(name, device_);
    if (is("setClockSource", "setTimeSource")) return status(call<int>(name, device_, text(1)));
    if (is("hasHardwareTime")) return call<bool>(name, device_, text(1)) ? "true" : "false";
    if (is("setHardwareTime")) return status(call<int>(name, device_, std::stoll(text(1)), text(2)));
    if (is("getHardwareTime")) return hardwareTime(text(1));
    if (is("getNumChannels")) return json(call<size_t>(name, device_, kRx));

    if (is("getStreamFormats", "listAntennas")) return list<char*>(name, device_, kRx, channel());
    if (is("getSampleRateRange", "getFrequencyRange", "getBandwidthRange"))
      return list<Range>(name, device_, kRx, channel());
    if (is("getSampleRate", "getFrequency")) return json(call<double>(name, device_, kRx, channel()));
    if (is("setSampleRate", "setBandwidth", "setGain"))
      return status(call<int>(name, device_, kRx, channel(), number(2)));
    if (is("setGainMode", "setDCOffsetMode")) return status(call<int>(name, device_, kRx, channel(), number(2) != 0));
    if (is("setDCOffset")) return status(call<int>(name, device_, kRx, channel(), number(2), number(3)));
    if (is("setAntenna")) return status(call<int>(name, device_, kRx, channel(), text(2)));
    if (is("setFrequency")) {
      const Kwargs none{};
      return status(call<int>(name, device_, kRx, channel(), number(2), &none));
    }
    if (is("getNativeStreamFormat")) {
      double fullScale = 0;
      const std::string format = owned(call<char*>(name, device_, kRx, channel(), &fullScale));
      return "[" + format + "," + json(fullScale) + "]";
    }

    if (is("setupStream")) {
      StreamSettings settings{
          std::stoi(text(1)), text(2),       {}, number(3), std::stof(text(4)), number(5) != 0, std::stof(text(6)),
          number(7) != 0,     number(8) != 0};
      for (size_t n = 9; n < words.size(); n++) settings.channels.push_back(number(n));
      stream = std::make_unique<Stream>(device_, settings, outbox_);
      return "null";
    }
    if (is("closeStream")) return closeStream(), "null";
    if (!stream) throw std::runtime_error("No stream is open");
    if (is("activateStream")) {
      status(stream->activate(words.size() > 1 ? std::stoll(text(1)) : kNoTime));
      active = true;
      return "null";
    }
    if (is("streamFailure")) return json(stream->failure());
    throw std::runtime_error("There is no call " + name);
  }

  // A device that is left streaming may not open again.
  void close() {
    closeStream();
    if (device_) call<int>("unmake", device_);
  }

  bool active = false;

 private:
  void closeStream() {
    active = false;
    if (const auto closing = std::move(stream)) closing->close();
  }

  // With the system's time and its steady clock's at that moment, and how far off these two may be.
  // All are text, as JSON's numbers are too short for them.
  std::string hardwareTime(const char* what) {
    const auto steadyNs = [] {
      return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
    };
    const int64_t beforeNs = steadyNs(), beforeUtcNs = systemNs();
    const int64_t deviceNs = call<long long>("getHardwareTime", device_, what);
    const int64_t halfNs = (steadyNs() - beforeNs) / 2;
    std::string text;
    for (const int64_t ns : {deviceNs, beforeUtcNs + halfNs, beforeNs + halfNs, halfNs})
      text += (text.empty() ? "" : ",") + json(std::to_string(ns));
    return "[" + text + "]";
  }

  void* device_ = nullptr;
  Outbox outbox_{kSampleFd};
};

Words wordsOf(const std::string& line) {
  Words words(1);
  for (const char letter : line) {
    if (letter == '\t')
      words.emplace_back();
    else
      words.back() += letter;
  }
  return words;
}

void serve(Receiver& receiver) {
  FILE* const answers = fdopen(kAnswerFd, "w");
  if (!answers) throw std::runtime_error("This program is started by Shardwatch itself");
  std::string input;
  for (;;) {
    pollfd calls{STDIN_FILENO, POLLIN, 0};
    if (poll(&calls, 1, !receiver.active ? -1 : receiver.stream->step() ? 0 : kRestMs) <= 0) continue;
    char bytes[4096];
    const ssize_t count = read(STDIN_FILENO, bytes, sizeof bytes);
    if (count < 0 && errno == EINTR) continue;
    if (count <= 0) return receiver.close();
    input.append(bytes, count);
    for (size_t end; (end = input.find('\n')) != std::string::npos; input.erase(0, end + 1)) {
      try {
        std::fprintf(answers, "{\"value\":%s}\n", receiver.answer(wordsOf(input.substr(0, end))).c_str());
      } catch (const std::exception& error) {
        std::fprintf(answers, "{\"error\":%s}\n", json(error.what()).c_str());
      }
      std::fflush(answers);
    }
  }
}

}  // namespace
}  // namespace soapy

int main() {
#ifdef __linux__
  prctl(PR_SET_PDEATHSIG, SIGKILL);
#endif
  // A terminal's signals are meant for the host, which then closes the device in good order.
  for (const int number : {SIGINT, SIGHUP, SIGPIPE}) std::signal(number, SIG_IGN);
  soapy::Receiver receiver;
  try {
    soapy::serve(receiver);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    _exit(1);
  }
  // The writing thread, and a driver's own, may still be running.
  _exit(0);
}
