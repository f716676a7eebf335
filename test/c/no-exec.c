// Preloaded. Refuses to make a small mapping executable, as SELinux or systemd's MemoryDenyWriteExecute would.
#define _GNU_SOURCE
#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

int mprotect(void *address, size_t length, int protection) {
  if ((protection & PROT_EXEC) && length < 4096) {
    errno = EACCES;
    return -1;
  }
  return syscall(SYS_mprotect, address, length, protection);
}
