// Preloaded. Once a thread has scripted a clock, that clock gives it the scripted reading or error.
#define _GNU_SOURCE
#include <errno.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static __thread struct { int on, id, error; struct timespec time; } scripted;

void script(int id, int64_t sec, int64_t nsec, int error) {
  scripted.on = 1;
  scripted.id = id;
  scripted.error = error;
  scripted.time = (struct timespec){sec, nsec};
}

void unscript(void) { scripted.on = 0; }

int clock_gettime(clockid_t id, struct timespec *ts) {
  if (!scripted.on || id != scripted.id) return syscall(SYS_clock_gettime, id, ts);
  if (scripted.error) {
    errno = scripted.error;
    return -1;
  }
  *ts = scripted.time;
  return 0;
}
