#include "board.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <thread>
#include <utility>

namespace {

constexpr int kClockAddress = 0x60, kThermometerAddress = 0x48;
constexpr double kSliceS = 50e-6;

// Whether an iCE40 would wake from these bytes: they end in a CRC that fits, and the command to wake.
bool wakes(const std::vector<uint8_t>& image) {
  const size_t size = image.size();
  if (size < 16 || image[size - 5] != 0x22 || image[size - 2] != 0x01 || image[size - 1] != 0x06) return false;
  const uint8_t preamble[] = {0x7e, 0xaa, 0x99, 0x7e}, resetCrc[] = {0x01, 0x05};
  auto at = std::search(image.begin(), image.end(), preamble, preamble + 4);
  at = std::search(at, image.end(), resetCrc, resetCrc + 2);
  if (at >= image.end() - 5) return false;
  uint16_t crc = 0xffff;
  for (at += 2; at != image.end() - 2; ++at) {
    crc ^= *at << 8;
    for (int bit = 0; bit < 8; bit++) crc = crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0);
  }
  return crc == 0;
}

// The ratio that eight of the Si5351's registers encode.
double ratioAt(const uint8_t* r) {
  const double p1 = (r[2] & 3) << 16 | r[3] << 8 | r[4];
  const double p2 = (r[5] & 15) << 16 | r[6] << 8 | r[7];
  const double p3 = (r[5] >> 4) << 16 | r[0] << 8 | r[1];
  return p3 == 0 ? 0 : (p1 + 512 + p2 / p3) / 128;
}

}  // namespace

// A lock that long simulations hand over between slices, so that a look at a pin never waits for them.
class Board::Turn {
 public:
  explicit Turn(Board& board) : board(board) { take(); }
  ~Turn() { board.mutex.unlock(); }

  void share() {
    if (board.queued == 0) return;
    board.mutex.unlock();
    while (board.queued > 0) std::this_thread::yield();
    take();
  }

 private:
  void take() {
    board.queued++;
    board.mutex.lock();
    board.queued--;
  }
  Board& board;
};

Board::Board() : fpga(makeSpiFpga()) {
  Scene& scene = radar.scene;
  settings = {
      {"time_s", &nowS},
      {"carriers", &scene.carriers},
      {"lo_hz", &scene.loHz},
      {"inverted", &scene.inverted},
      {"period_s", &scene.periodS},
      {"baud_s", &scene.baudS},
      {"bauds", &scene.bauds},
      {"noise", &scene.noise},
      {"transmission", &scene.transmission},
      {"tx_active_low", &scene.txActiveLow},
      {"tone", &scene.tone},
      {"crossing_s", &scene.crossingS},
      {"width_s", &scene.widthS},
      {"echo", &scene.echo},
      {"velocity_m_s", &scene.velocityMS},
      {"reference", &reference},
      {"pps", &pps},
      {"pps_s", &ppsS},
      {"temperature_c", &temperatureC},
      {"thermometer", &thermometer},
      {"stuck_low_bits", &stuckLowBits},
      {"bit_error_rate", &bitErrorRate},
      {"stall_s", &stallS},
      {"refused_loads", &refusedLoads},
      {"foreign_loads", &foreignLoads},
      {"configured", &configured},
      {"system_offset_s", &systemOffsetS},
      {"system_synchronised", &systemSynchronised},
      {"system_error_s", &systemErrorS},
      {"crystal_hz", &crystalHz},
  };
  for (int n = 0; n < 16; n++) settings["if2_hz_" + std::to_string(n)] = &scene.if2Hz[n];
  clockChip[1] = 0x80;
  clockChip[3] = 0xff;
  updateClockChip();
}

void Board::set(const std::string& name, double value) {
  Turn turn(*this);
  if (!settings.count(name)) throw std::invalid_argument("The twin has no setting " + name);
  *settings[name] = value;
  if (!configured) {
    fpga.reset();
    done = false;
    configured = 1;
  }
  updateClockChip();
}

double Board::get(const std::string& name) {
  Turn turn(*this);
  return *settings.at(name);
}

void Board::feed(const uint16_t* words, size_t count) {
  Turn turn(*this);
  fed = true;
  feeding.insert(feeding.end(), words, words + count);
}

void Board::addTrain(const Train& train) {
  Turn turn(*this);
  radar.programme.push_back(train);
}

Inputs Board::nextInputs() {
  Inputs inputs;
  if (!fed) {
    inputs = radar.at(nextEdgeS);
    const double sinceS = nextEdgeS - ppsS;
    inputs.pps = pps && sinceS >= 0 && sinceS - static_cast<int64_t>(sinceS) < 1e-3;
  } else if (!feeding.empty()) {
    const uint16_t word = feeding.front();
    feeding.pop_front();
    inputs = {static_cast<uint16_t>(word & 0x3fff), (word & 0x4000) != 0, (word & 0x8000) != 0};
  }
  // The LTC2248 shows a code five clocks after it sampled, so the FPGA takes it in at the sixth.
  std::swap(inputs.code, adcPipeline[adcStage]);
  if (++adcStage == adcPipeline.size()) adcStage = 0;
  inputs.code &= ~static_cast<int>(stuckLowBits);
  inputs.unsettled = 0x1555;
  return inputs;
}

void Board::passTo(double untilS) {
  if (fpga && adcPeriodS > 0)
    for (; nextEdgeS <= untilS; nextEdgeS += adcPeriodS) fpga->clock(nextInputs());
  else
    nextEdgeS = untilS;
  nowS = untilS;
}

bool Board::clockOther(Fpga& other) {
  Turn turn(*this);
  if (adcPeriodS == 0) return false;
  other.clock(nextInputs());
  nowS = nextEdgeS += adcPeriodS;
  return true;
}

void Board::wait(double seconds) {
  Turn turn(*this);
  for (const double untilS = nowS + seconds + std::exchange(stallS, 0); nowS < untilS; turn.share())
    passTo(std::min(untilS, nowS + kSliceS));
}

bool Board::bitError() { return bitErrorRate > 0 && std::ldexp(random(), -64) < bitErrorRate; }

void Board::spi(const uint8_t* sent, uint8_t* received, size_t bytes, double hz) {
  Turn turn(*this);
  if (!fpga && sent) configure(sent, bytes, hz);
  if (fpga) fpga->select(true);
  for (size_t n = 0; n < bytes; n++, turn.share()) {
    uint8_t answer = 0;
    for (int bit = 7; bit >= 0; bit--) {
      passTo(nowS + 1 / hz);
      const bool mosi = (sent && sent[n] >> bit & 1) != bitError();
      answer |= ((fpga && fpga->shift(mosi)) != bitError()) << bit;
    }
    if (received) received[n] = answer;
  }
  if (fpga) fpga->select(false);
  // The pause that a kernel leaves between messages.
  passTo(nowS + 10e-6);
}

// Slave configuration. Whatever image it accepts, the FPGA becomes the Verilated gateware.
void Board::configure(const uint8_t* sent, size_t bytes, double hz) {
  if (nowS < releasedS + 1200e-6 || hz > 25e6) awaitsImage = false;
  for (size_t n = 0; n < bytes && awaitsImage; n++) {
    if (done) {
      if ((wakingClocks += 8) < 49) continue;
      awaitsImage = false;
      if (foreignLoads > 0)
        foreignLoads--;
      else
        fpga = makeSpiFpga();
    } else if (!selectHigh) {
      image.push_back(sent[n]);
      if (!wakes(image)) continue;
      done = awaitsImage = refusedLoads == 0;
      if (!done) refusedLoads--;
    }
  }
}

void Board::drive(Pin pin, bool high) {
  Turn turn(*this);
  if (pin == Pin::select) selectHigh = high;
  if (pin == Pin::led) ledHigh = high;
  if (pin != Pin::reset || high == resetHigh) return;
  resetHigh = high;
  fpga.reset();
  image.clear();
  done = false;
  awaitsImage = high && !selectHigh;
  releasedS = nowS;
  wakingClocks = 0;
}

bool Board::level(Pin pin) {
  Turn turn(*this);
  const bool levels[] = {resetHigh, done, selectHigh, fpga && fpga->dataReady(), ledHigh};
  return levels[static_cast<int>(pin)];
}

// The worst case: having lost its reference, the PLL runs 1 % slow until it is reset.
void Board::updateClockChip() {
  const bool fromReference = (clockChip[15] & 0xc4) == 0x04;
  if (!(fromReference ? reference : crystalHz)) pllWasReset = false;
  const double multiplier = ratioAt(&clockChip[26]), vcoHz = (fromReference ? 10e6 : crystalHz) * multiplier;
  // Integer mode is for even ratios alone.
  const bool misused = clockChip[22] & 0x40 && std::fmod(multiplier, 2) != 0;
  const bool locked = pllWasReset && !misused && vcoHz >= 600e6 && vcoHz <= 900e6 + 1;
  // PLL B is unused and unlocked.
  clockChip[0] = 0x40 | (locked ? 0 : 0x20) | (reference ? 0 : 0x10) | (crystalHz ? 0 : 0x08);
  clockChip[1] |= clockChip[0];
  const bool enabled = !(clockChip[3] & 1) && (clockChip[16] & 0xac) == 0x0c && vcoHz > 0;
  adcPeriodS = enabled ? ratioAt(&clockChip[42]) / vcoHz * (locked ? 1 : 1.01) : 0;
}

bool Board::i2c(int address, int first, uint8_t* bytes, size_t count, bool writing) {
  Turn turn(*this);
  if (address == kThermometerAddress && thermometer && first == 0 && count == 2 && !writing) {
    const int word = std::lround(temperatureC * 16) * 16;
    bytes[0] = word >> 8;
    bytes[1] = word;
    return true;
  }
  if (address != kClockAddress || first + count > clockChip.size()) return false;
  if (!writing) {
    std::copy_n(&clockChip[first], count, bytes);
    return true;
  }
  std::copy_n(bytes, count, &clockChip[first]);
  if (first + count > 26 && first < 34) pllWasReset = false;
  if (std::exchange(clockChip[177], 0) & 0x20) pllWasReset = true;
  updateClockChip();
  return true;
}
