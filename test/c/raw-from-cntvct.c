// Preloaded under qemu-user, to serve MONOTONIC_RAW from the counter as an arm64 kernel does. Without it the two are
// unrelated: QEMU's counter is the host's wall clock, which moves in whole microseconds and follows NTP.
// An emulated system call costs no more than the counter does, so here one for that clock is made slow, as on real
// hardware. With VDSO_OFF, every read of it is such a call.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>

typedef long system_call(long, long, long, long, long, long, long);
static system_call *real_syscall;
static int vdso_off;

long syscall(long number, long a, long b, long c, long d, long e, long f) {
  if (!real_syscall) real_syscall = dlsym(RTLD_NEXT, "syscall"), vdso_off = getenv("VDSO_OFF") != NULL;
  int times = number == SYS_clock_gettime && (int)a == CLOCK_MONOTONIC_RAW ? 20 : 1;
  while (--times) real_syscall(number, a, b, c, d, e, f);
  return real_syscall(number, a, b, c, d, e, f);
}

int clock_gettime(clockid_t id, struct timespec *ts) {
  if (id != CLOCK_MONOTONIC_RAW || vdso_off) return syscall(SYS_clock_gettime, id, (long)ts, 0, 0, 0, 0);
  uint64_t count, hertz;
  __asm__ volatile("isb; mrs %0, cntvct_el0; mrs %1, cntfrq_el0" : "=r"(count), "=r"(hertz));
  ts->tv_sec = count / hertz;
  ts->tv_nsec = count % hertz * 1000000000 / hertz;
  return 0;
}
