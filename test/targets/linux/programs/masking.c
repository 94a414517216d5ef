// Pointer masking, as Documentation/arch/riscv/uabi.rst of Linux has it.
#include "check.h"

enum { SET = 55, GET = 56, PMLEN_SHIFT = 24 };
static volatile long cell = 7;

static long mask(long bits) { return prctl(SET, bits << PMLEN_SHIFT, 0L, 0L, 0L); }
static long masked(void) { return prctl(GET, 0L, 0L, 0L, 0L) >> PMLEN_SHIFT; }
static long read_with(int bit) { return *(volatile long *)((uintptr_t)&cell | 1UL << bit); }

static void *widen(void *unused) {
  CHECK(masked() == 7 && mask(8) == 0 && masked() == 16 && read_with(48) == 7);
  return NULL;
}

static void leave(int number) { _exit(number); }

int main(int count, char **words) {
  if (count > 1) return masked();
  signal(SIGSEGV, leave);
  long pair[2] = {4, 0};
  CHECK(syscall(258, pair, 1, 0, 0, 0) == 0 && pair[1] >> 49 & 1);
  CHECK(prctl(70) == 2);

  CHECK(masked() == 0 && IN_CHILD(read_with(63)) == SIGSEGV);
  FAILS(mask(17), EINVAL);
  CHECK(mask(1) == 0 && masked() == 7 && read_with(57) == 7);
  pthread_t other;
  CHECK(pthread_create(&other, NULL, widen, NULL) == 0 && pthread_join(other, NULL) == 0);
  CHECK(masked() == 7 && IN_CHILD(read_with(63)) == 0 && IN_CHILD(read_with(56)) == SIGSEGV);
  CHECK(IN_CHILD(execl(words[0], words[0], "again", NULL)) == 0);
  CHECK(mask(0) == 0 && IN_CHILD(read_with(57)) == SIGSEGV);
  return done();
}
