// Preloaded under qemu-user, to serve MONOTONIC_RAW from the counter as an arm64 kernel does. Without it the two are
// unrelated: QEMU's counter is the host's wall clock, which moves in whole microseconds and follows NTP.
#define _GNU_SOURCE
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t id, struct timespec *ts) {
  if (id != CLOCK_MONOTONIC_RAW) return syscall(SYS_clock_gettime, id, ts);
  uint64_t count, hertz;
  __asm__ volatile("isb; mrs %0, cntvct_el0; mrs %1, cntfrq_el0" : "=r"(count), "=r"(hertz));
  ts->tv_sec = count / hertz;
  ts->tv_nsec = count % hertz * 1000000000 / hertz;
  return 0;
}
