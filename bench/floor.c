// What the library is compared with in C.
#include <stdlib.h>
#include <time.h>

enum { CALLS = 4096 };

/** Nothing but a read of the CPU's counter, to be called through FFI. */
int bare_cycles(void) {
#ifdef __aarch64__
  long count;
  __asm__ volatile("mrs %0, cntvct_el0" : "=r"(count));
  return count;
#else
  return __builtin_ia32_rdtsc();
#endif
}

static double now_ns(void) {
  struct timespec ts;
  clock_gettime(CLOCK_MONOTONIC, &ts);
  return ts.tv_sec * 1e9 + ts.tv_nsec;
}

/** The nanoseconds of one clock_gettime in a C loop. It runs in the process that times the library, and in turn with it. */
double floor_ns(int id) {
  struct timespec ts;
  double start = now_ns();
  for (int call = 0; call < CALLS; call++)
    if (clock_gettime(id, &ts) != 0) abort();
  return (now_ns() - start) / CALLS;
}
