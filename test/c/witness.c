// Clock readings by raw system call, and values from the C headers, each looked up by name.
#define _GNU_SOURCE
#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/timex.h>
#include <time.h>
#include <unistd.h>

#define VALUE(name) {#name, name}
#define FIELD_AS(name, field) \
  {"offset of " #name, offsetof(struct timex, field)}, {"size of " #name, sizeof(((struct timex *)0)->field)}
#define FIELD(field) FIELD_AS(field, field)

static const struct { const char *name; int64_t value; } VALUES[] = {
  VALUE(CLOCK_REALTIME), VALUE(CLOCK_REALTIME_COARSE), VALUE(CLOCK_REALTIME_ALARM), VALUE(CLOCK_TAI),
  VALUE(CLOCK_MONOTONIC), VALUE(CLOCK_MONOTONIC_COARSE), VALUE(CLOCK_MONOTONIC_RAW), VALUE(CLOCK_BOOTTIME),
  VALUE(CLOCK_BOOTTIME_ALARM), VALUE(CLOCK_PROCESS_CPUTIME_ID), VALUE(CLOCK_THREAD_CPUTIME_ID), VALUE(TIMER_ABSTIME),
  VALUE(ADJ_OFFSET), VALUE(ADJ_FREQUENCY), VALUE(ADJ_MAXERROR), VALUE(ADJ_ESTERROR), VALUE(ADJ_STATUS),
  VALUE(ADJ_TIMECONST), VALUE(ADJ_TAI), VALUE(ADJ_SETOFFSET), VALUE(ADJ_MICRO), VALUE(ADJ_NANO), VALUE(ADJ_TICK),
  VALUE(ADJ_OFFSET_SINGLESHOT), VALUE(ADJ_OFFSET_SS_READ),
  VALUE(STA_PLL), VALUE(STA_INS), VALUE(STA_DEL), VALUE(STA_UNSYNC), VALUE(STA_NANO),
  VALUE(TIME_OK), VALUE(TIME_INS), VALUE(TIME_DEL), VALUE(TIME_OOP), VALUE(TIME_WAIT), VALUE(TIME_ERROR),
  VALUE(sizeof(struct timex)), VALUE(sizeof(struct timespec)),
  FIELD(modes), FIELD(offset), FIELD(freq), FIELD(maxerror), FIELD(esterror), FIELD(status), FIELD(constant),
  FIELD(precision), FIELD(tolerance), FIELD_AS(timeSec, time.tv_sec), FIELD_AS(timeUsec, time.tv_usec), FIELD(tick),
  FIELD(ppsfreq), FIELD(jitter), FIELD(shift), FIELD(stabil), FIELD(jitcnt), FIELD(calcnt), FIELD(errcnt),
  FIELD(stbcnt), FIELD(tai),
};

int64_t header_value(const char *name) {
  for (size_t i = 0; i < sizeof VALUES / sizeof *VALUES; i++) {
    if (strcmp(VALUES[i].name, name) == 0) return VALUES[i].value;
  }
  return -1;
}

static int64_t ask(long call, const char *clock) {
  struct timespec ts;
  if (syscall(call, (clockid_t)header_value(clock), &ts) != 0) return -errno;
  return ts.tv_sec * 1000000000 + ts.tv_nsec;
}

int64_t reading(const char *clock) { return ask(SYS_clock_gettime, clock); }
int64_t resolution(const char *clock) { return ask(SYS_clock_getres, clock); }
