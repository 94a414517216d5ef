/* A flat profile over 3,072 different functions, each with branches, memory traffic and a call. All of it is hot. */
#include "random.h"

enum { ROUNDS = 14000, CELLS = 1024 };
static uint64_t cells[CELLS];

#define CELL(index) cells[(index) % CELLS]

#define DEFINE(n)                                                            \
  static NOINLINE uint64_t mix_##n(uint64_t x, uint64_t *cell) {             \
    *cell += x >> (0##n % 13 + 1);                                           \
    return (x ^ *cell) * (2 * 0##n + 0x10001) + (x >> (0##n % 29 + 3));      \
  }                                                                          \
  static NOINLINE uint64_t stage_##n(uint64_t x, uint64_t round) {           \
    uint64_t y = CELL(x >> 20) + 0##n;                                       \
    if ((round + 0##n) & 64) y = (y << (0##n % 7 + 1)) ^ CELL(0##n * 7);     \
    else y -= CELL(0##n * 3 + 1) >> (0##n % 5 + 2);                          \
    x = mix_##n(x + y, &CELL(0##n * 5 + 2));                                 \
    for (uint64_t i = 0; i < 2 + (round >> 7 & 1); i++) {                    \
      CELL(y + i * 0##n) ^= x >> i;                                          \
      x += (y >> (0##n % 11)) + i;                                           \
    }                                                                        \
    if ((round ^ 0##n) % 256 == 0) x = mix_##n(~x, &CELL(y));                \
    return x ^ (y << (0##n % 3));                                            \
  }
#define CALL(n) x = stage_##n(x, round);

/* The names are octal numbers. */
#define TIMES_8(f, n) f(n##0) f(n##1) f(n##2) f(n##3) f(n##4) f(n##5) f(n##6) f(n##7)
#define TIMES_64(f, n) \
  TIMES_8(f, n##0) TIMES_8(f, n##1) TIMES_8(f, n##2) TIMES_8(f, n##3) \
  TIMES_8(f, n##4) TIMES_8(f, n##5) TIMES_8(f, n##6) TIMES_8(f, n##7)
#define TIMES_512(f, n) \
  TIMES_64(f, n##0) TIMES_64(f, n##1) TIMES_64(f, n##2) TIMES_64(f, n##3) \
  TIMES_64(f, n##4) TIMES_64(f, n##5) TIMES_64(f, n##6) TIMES_64(f, n##7)
#define ALL(f) TIMES_512(f, 1) TIMES_512(f, 2) TIMES_512(f, 3)

ALL(DEFINE)

int main(void) {
  for (int i = 0; i < CELLS; i++) cells[i] = next_random();
  uint64_t x = 1;
  for (uint64_t round = 0; round < ROUNDS; round++) {
    ALL(CALL)
  }
  printf("%lx\n", x);
  return 0;
}
