// Preloaded in the guest. Answers for a device whose driver cannot set the time; QEMU has no such device.
#include <errno.h>
#include <time.h>

int clock_settime(clockid_t id, const struct timespec *ts) {
  errno = ENOTSUP;
  return -1;
}
