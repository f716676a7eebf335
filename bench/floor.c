// The floors: nanoseconds for one clock_gettime of the id given, or for -1 one read of the CPU's counter, in a C loop.
// The median of many batches.
#include <stdlib.h>
#include <time.h>

enum { BATCHES = 51, CALLS = 4096 };

static double now_ns(void) {
  struct timespec ts;
  clock_gettime(CLOCK_MONOTONIC, &ts);
  return ts.tv_sec * 1e9 + ts.tv_nsec;
}

static inline long cycles(void) {
#ifdef __aarch64__
  long count;
  __asm__ volatile("mrs %0, cntvct_el0" : "=r"(count));
  return count;
#else
  return __builtin_ia32_rdtsc();
#endif
}

static int ascending(const void *a, const void *b) { return (*(double *)a > *(double *)b) - (*(double *)a < *(double *)b); }

/** Called through FFI by the process that times the library, so that both see the machine in the same state. */
double floor_ns(int id) {
  volatile long sink;
  double costs[BATCHES];
  for (int batch = 0; batch < BATCHES; batch++) {
    double start = now_ns();
    if (id < 0) {
      for (int call = 0; call < CALLS; call++) sink = cycles();
    } else {
      for (int call = 0; call < CALLS; call++) {
        struct timespec ts;
        if (clock_gettime(id, &ts) != 0) abort();
        sink = ts.tv_nsec;
      }
    }
    costs[batch] = (now_ns() - start) / CALLS;
  }
  (void)sink;
  qsort(costs, BATCHES, sizeof *costs, ascending);
  return costs[BATCHES / 2];
}
