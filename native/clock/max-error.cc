// Prints the kernel's bound on the system clock's error, and the correction that it has yet to make, in microseconds.
// Node has no call for them.
#include <sys/timex.h>

#include <cstdio>

int main() {
  timex clock{};
  if (ntp_adjtime(&clock) < 0) return std::perror("ntp_adjtime"), 1;
  const long offsetUs = clock.status & STA_NANO ? clock.offset / 1000 : clock.offset;
  std::printf("%ld %ld\n", static_cast<long>(clock.maxerror), offsetUs);
}
