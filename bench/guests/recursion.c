/* Calls and returns: every call pushes to the shadow stack, and every return checks it. */
#include "random.h"

static NOINLINE long fibonacci(long n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

static NOINLINE int takeuchi(int x, int y, int z) {
  return y < x ? takeuchi(takeuchi(x - 1, y, z), takeuchi(y - 1, z, x), takeuchi(z - 1, x, y)) : z;
}

int main(void) {
  volatile int n = 37;
  printf("%ld %d\n", fibonacci(n), takeuchi(n - 6, 22, 12));
  return 0;
}
