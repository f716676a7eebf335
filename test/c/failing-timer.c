// Preloaded. Refuses to set the timerfds that are not Bun's own, which never ask for an absolute time.
#define _GNU_SOURCE
#include <errno.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <unistd.h>

int timerfd_settime(int fd, int flags, const struct itimerspec *setting, struct itimerspec *previous) {
  if (flags == 0) return syscall(SYS_timerfd_settime, fd, flags, setting, previous);
  errno = ENOMEM;
  return -1;
}
