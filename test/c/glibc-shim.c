// The few glibc symbols that Debian's libstdc++ and libgcc need, so that Bun's musl build can use them in the matrix.
#define _GNU_SOURCE
#include <stdint.h>
#include <sys/random.h>
#include <time.h>

char __libc_single_threaded;
unsigned __cpu_model[4];

int __cpu_indicator_init(void) { return 0; }
int _dl_find_object(void *address, void *result) { return -1; }
// Skipping destructors of thread-local objects only leaks, in a test process.
int __cxa_thread_atexit_impl(void (*destructor)(void *), void *object, void *library) { return 0; }

uint32_t arc4random(void) {
  uint32_t value = 0;
  return getrandom(&value, sizeof value, 0) < 0 ? 0 : value;
}

size_t __strftime_l(char *out, size_t size, const char *format, const struct tm *time, locale_t locale) {
  return strftime_l(out, size, format, time, locale);
}
