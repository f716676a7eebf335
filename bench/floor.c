// The floor: nanoseconds for one clock_gettime of the clock id given, called from C. The best of many batches.
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { BATCHES = 501, CALLS = 4096 };

static double now_ns(void) {
  struct timespec ts;
  clock_gettime(CLOCK_MONOTONIC, &ts);
  return ts.tv_sec * 1e9 + ts.tv_nsec;
}

int main(int argc, char **argv) {
  if (argc != 2) return 2;
  clockid_t id = atoi(argv[1]);
  volatile long sink;
  double best = 1e9;
  for (int batch = 0; batch < BATCHES; batch++) {
    double start = now_ns();
    for (int call = 0; call < CALLS; call++) {
      struct timespec ts;
      if (clock_gettime(id, &ts) != 0) return 1;
      sink = ts.tv_nsec;
    }
    double cost = (now_ns() - start) / CALLS;
    if (cost < best) best = cost;
  }
  printf("%f\n", best);
  return sink < 0;
}
