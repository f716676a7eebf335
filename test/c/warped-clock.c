// Preloaded. Steps a clock and changes its rate, for this process alone, and otherwise reads the vDSO as usual.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdint.h>
#include <time.h>

static __thread struct { int on, id; int64_t since, offset; double ppm; } warped;
static int (*real_gettime)(clockid_t, struct timespec *);

__attribute__((constructor)) static void find_real(void) { real_gettime = dlsym(RTLD_NEXT, "clock_gettime"); }

static int64_t ns_of(const struct timespec *ts) { return ts->tv_sec * 1000000000LL + ts->tv_nsec; }
static int64_t offset_at(int64_t ns) { return warped.offset + (int64_t)((ns - warped.since) * warped.ppm * 1e-6); }

void warp(int id, int64_t step_ns, double ppm) {
  struct timespec ts;
  real_gettime(id, &ts);
  warped.offset = (warped.on && warped.id == id ? offset_at(ns_of(&ts)) : 0) + step_ns;
  warped.since = ns_of(&ts);
  warped.ppm = ppm;
  warped.id = id;
  warped.on = 1;
}

int clock_gettime(clockid_t id, struct timespec *ts) {
  if (!real_gettime) find_real();
  int result = real_gettime(id, ts);
  if (result != 0 || !warped.on || id != warped.id) return result;
  int64_t ns = ns_of(ts) + offset_at(ns_of(ts));
  *ts = (struct timespec){ns / 1000000000, ns % 1000000000};
  return 0;
}
