#pragma once
#include <array>
#include <atomic>
#include <deque>
#include <map>
#include <mutex>
#include <random>
#include <string>
#include <vector>

#include "fpga.h"
#include "radar.h"

enum class Pin { reset, done, select, ready, led };

// The receiver board at its connectors: FPGA, ADC, Si5351C and thermometer, with a radar and a GPS receiver attached.
// It has a time of its own, which passes only in `wait` and in transfers. Any thread may call it.
class Board {
 public:
  Board();

  // The scene and the faults, by the names in the constructor. An unknown name throws.
  void set(const std::string& name, double value);
  double get(const std::string& name);
  // From now on the ADC gives these codes and then zeros. Bit 14 is TX, and bit 15 PPS.
  void feed(const uint16_t* words, size_t count);

  void addTrain(const Train& train);

  void wait(double seconds);
  // One message, with the chip selected throughout. `sent` or `received` may be null.
  void spi(const uint8_t* sent, uint8_t* received, size_t bytes, double hz);
  // False if nothing answers at the address.
  bool i2c(int address, int first, uint8_t* bytes, size_t count, bool writing);
  void drive(Pin pin, bool high);
  bool level(Pin pin);

  // Runs one clock of an FPGA that is not on this board, with this board's clock and inputs. False if the clock is off.
  bool clockOther(Fpga& other);

 private:
  class Turn;

  void passTo(double untilS);
  Inputs nextInputs();
  void configure(const uint8_t* sent, size_t bytes, double hz);
  void updateClockChip();
  bool bitError();

  std::mutex mutex;
  std::atomic<int> queued{0};
  std::map<std::string, double*> settings;

  double nowS = 0, nextEdgeS = 0, adcPeriodS = 0;
  Radar radar;
  bool fed = false;
  std::deque<uint16_t> feeding;
  std::array<uint16_t, 6> adcPipeline{};
  size_t adcStage = 0;

  std::unique_ptr<SpiFpga> fpga;
  bool resetHigh = true, selectHigh = true, ledHigh = false, done = true, awaitsImage = false;
  double releasedS = 0;
  int wakingClocks = 0;
  std::vector<uint8_t> image;

  std::array<uint8_t, 256> clockChip{};
  bool pllWasReset = false;
  std::mt19937_64 random{1};

  double reference = 1, pps = 1, ppsS = 0.05, temperatureC = 41.5, thermometer = 1, stuckLowBits = 0;
  double bitErrorRate = 0, stallS = 0, refusedLoads = 0, foreignLoads = 0, configured = 1;
  double systemOffsetS = 0, systemSynchronised = 1, systemErrorS = 0, crystalHz = 0;
};
