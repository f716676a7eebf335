// Stands in for libSystem on Linux: Darwin's clock ids, errno values and habits, from Apple's Libc and xnu.
#define _GNU_SOURCE
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { DARWIN_EPERM = 1, DARWIN_EINTR = 4, DARWIN_EINVAL = 22 };
enum { DAY = 86400 };

static __thread int darwin_errno;
static int forced_errno;
static long wall_shift;

int *__error(void) { return &darwin_errno; }
void fail_with(int error) { forced_errno = error; }
void shift_wall(int seconds) { wall_shift = seconds; }

static int fail(int error) {
  darwin_errno = error;
  return -1;
}

// The uptime clocks are whole days apart, so that a reading shows which id was asked for.
static int translate(int id, long *shift) {
  *shift = 0;
  switch (id) {
    case 0: *shift = wall_shift; return CLOCK_REALTIME;
    case 4: *shift = 4 * DAY; return CLOCK_BOOTTIME;           // CLOCK_MONOTONIC_RAW
    case 5: *shift = 5 * DAY; return CLOCK_BOOTTIME;           // CLOCK_MONOTONIC_RAW_APPROX
    case 6: *shift = 6 * DAY; return CLOCK_BOOTTIME;           // CLOCK_MONOTONIC
    case 8: *shift = 8 * DAY; return CLOCK_MONOTONIC;          // CLOCK_UPTIME_RAW
    case 9: *shift = 8 * DAY; return CLOCK_MONOTONIC_COARSE;   // CLOCK_UPTIME_RAW_APPROX
    case 12: return CLOCK_PROCESS_CPUTIME_ID;
    case 16: return CLOCK_THREAD_CPUTIME_ID;
    default: return -1;
  }
}

int clock_gettime(clockid_t id, struct timespec *ts) {
  long shift;
  int real = translate(id, &shift);
  if (real < 0 || forced_errno) return fail(real < 0 ? DARWIN_EINVAL : forced_errno);
  syscall(SYS_clock_gettime, real, ts);
  ts->tv_sec += shift;
  if (id == 0 || id == 6 || id == 12) ts->tv_nsec -= ts->tv_nsec % 1000;
  return 0;
}

// Like Apple's, it does not check for a null pointer.
int clock_getres(clockid_t id, struct timespec *ts) {
  long shift;
  if (translate(id, &shift) < 0) return fail(DARWIN_EINVAL);
  *ts = (struct timespec){0, id == 0 || id == 6 || id == 12 ? 1000 : 42};
  return 0;
}

int clock_settime(clockid_t id, const struct timespec *ts) { return fail(id == 0 ? DARWIN_EPERM : DARWIN_EINVAL); }

// Every other call is interrupted at once.
int nanosleep(const struct timespec *request, struct timespec *remain) {
  static unsigned calls;
  if (calls++ % 2 == 0) return fail(DARWIN_EINTR);
  return syscall(SYS_nanosleep, request, remain) == 0 ? 0 : fail(DARWIN_EINTR);
}
