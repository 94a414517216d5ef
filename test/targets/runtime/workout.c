/* Portable C that leans on everything the runtime gives. workout.txt is its output with GCC and glibc on x86-64. */
#include <assert.h>
#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define APART __attribute__((noinline))

static uint64_t seed = 0x9e3779b97f4a7c15;

APART static uint64_t random64(void) {
  seed ^= seed << 13;
  seed ^= seed >> 7;
  return seed ^= seed << 17;
}

APART static uint64_t mix(uint64_t hash, uint64_t value) { return (hash ^ value) * 0x100000001b3 + (hash >> 29); }

APART static uint64_t mix_real(uint64_t hash, double value) {
  uint64_t bits;
  memcpy(&bits, &value, sizeof bits);
  return mix(hash, bits);
}

APART static int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

/* Same bodies, for the outliner; a tail call through a pointer; a jump table. */
#define TWIN(name, k) APART static uint64_t name(uint64_t x) { return mix(mix(x * 7 + 3, x >> 3 ^ 0x55), x % 1000 + k) + 1; }
TWIN(first, 1) TWIN(second, 2) TWIN(third, 3) TWIN(fourth, 4)
static uint64_t (*volatile twins[])(uint64_t) = {first, second, third, fourth};

APART static uint64_t dispatch(uint64_t x) {
  switch (random64() % 8) {
  case 0: return first(x) + 1;
  case 1: return second(x) ^ x;
  case 2: return third(x) - 9;
  case 3: return x / 3;
  case 4: return fourth(~x);
  case 5: return x << 7 | 1;
  default: return twins[x % 4](x);
  }
}

/* Many values live across a call on a rare path: shrink-wrapping would end the frame with t0 in use. */
APART uint32_t crowded(const volatile uint32_t *in, int rare) {
  if (rare) seed += fibonacci(3) + 1;
  uint32_t a = in[0], b = in[1], c = in[2], d = in[3], e = in[4], f = in[5], g = in[6], h = in[7], i = in[8], j = in[9];
  return (a ^ j) * (b ^ i) + (c ^ h) * (d ^ g) + e * f + a * c * e * g * i;
}

static void calls(void) {
  uint64_t x = 1;
  for (int i = 0; i < 200; i++) x = dispatch(x);
  const uint32_t values[] = {3, 1, 4, 1, 5, 9, 2, 6, 5, 3};
  printf("calls %d %llx %u %u\n", fibonacci(15), (unsigned long long)x, crowded(values, 0), crowded(values, 1));
}

#define ARITHMETIC(name, Unsigned, Signed, draw)                                                   \
  static void name(void) {                                                                         \
    uint64_t hash = 0;                                                                             \
    for (int i = 0; i < 300; i++) {                                                                \
      int count = random64() % (8 * sizeof(Unsigned));                                             \
      Unsigned a = draw, b = draw;                                                                 \
      b = b >> count | 1;                                                                          \
      if (i % 3 == 0) a >>= count / 2;                                                             \
      Signed c = i % 2 ? -b : b;                                                                   \
      Unsigned results[] = {a / b,   a % b,      (Signed)a / c,      (Signed)a % c,                \
                            a << count, (Signed)a >> count, (double)(a / 2), (Signed)(float)(c / 2), \
                            (float)(b / 2), (Signed)(double)(c / 2)};                              \
      for (size_t k = 0; k < 10; k++) hash = mix(mix(hash, results[k]), results[k] >> 4 * sizeof a); \
      hash = mix_real(mix_real(mix_real(mix_real(hash, a), c), (float)b), (float)(Signed)a);       \
    }                                                                                              \
    printf(#name " %llx\n", (unsigned long long)hash);                                             \
  }
ARITHMETIC(long_long, uint64_t, int64_t, random64())

#ifdef __SIZEOF_INT128__
static unsigned __int128 random128(void) {
  unsigned __int128 high = random64();
  return high << 64 | random64();
}
ARITHMETIC(int128, unsigned __int128, __int128, random128())
#endif

static jmp_buf escape;

APART static int dive(int depth, int value) {
  if (depth == 0 && value >= 0) longjmp(escape, value);
  return depth ? fibonacci(dive(depth - 1, value) % 3) : 0;
}

APART static int jump_from(int depth, int value) {
  switch (setjmp(escape)) {
  case 0: return dive(depth, value) - 100;
  case 1: return 1;
  default: return value;
  }
}

static void jumps(void) {
  volatile double scale = 1.5;
  double kept = scale * 3;
  int shallow = jump_from(0, 7), zero = jump_from(3, 0), pages_deep = jump_from(3000, 9);
  printf("jumps %d %d %d %g\n", shallow, zero, pages_deep, kept + scale);
}

static _Thread_local int thread_data = 5, thread_zero;
__attribute__((section(".mine"))) int placed = 11;
static int constructed;
__attribute__((constructor)) static void construct(void) { constructed = fibonacci(6); }

static void memory(void) {
  volatile size_t size = 21;
  char text[40], other[40];
  memset(text, '.', size + 18);
  text[39] = 0;
  memcpy(text + 1, "the quick brown fox jumps", size);
  memmove(text + 4, text, size);
  memmove(text, text + 2, size);
  strncpy(other, text + 30, size);
  strcat(strcpy(other + strlen(other), "-"), strchr(text, 'f'));
  printf("strings %s %s %d %d %d\n", text, other, strcmp(text, other) > 0, memcmp(text, other, size - 19) > 0, strncmp("ab", "ac", size) < 0);

  int *list = calloc(size, sizeof *list);
  for (int i = 21; i < 300; i++) {
    list = realloc(list, (i + 1) * sizeof *list);
    list[i] = list[i - 21] + i;
  }
  assert((uintptr_t)list % 16 == 0);
  printf("heap %d\n", list[299]);
  free(list);
  thread_zero += thread_data++;
  printf("data %d %d %d %d\n", thread_data, thread_zero, placed, constructed);
}

static void formats(void) {
  printf("[%5d|%-5d|%05d|%+d|% d|%.3d|%.0d|%*d|%hhd|%hu]\n", 42, 42, -42, 7, 7, -7, 0, -4, 1, 255, 65537);
  printf("[%x|%#X|%#o|%#o|%#010x|%lld|%llu|%zu|%ld|%p]\n", 255, 255, 8, 0, 10, -0x7fffffffffffffffLL - 1, -1ULL, sizeof(int), -1L, (void *)16);
  printf("[%c|%3c|%s|%.2s|%-6s|%6.*s|%%]\n", 'a', 'b', "text", "text", "left", 3, "right");
  const double reals[] = {0, -0.0, 0.5, 2.5, 0.1, -9.9999996, 1e-5, 0.0001234, 123456.5, 999999.5, 1e22, 5e-324, __builtin_inf()};
  for (size_t i = 0; i < sizeof reals / sizeof *reals; i++) {
    double x = reals[i];
    printf("[%f|%.0f|%#.0f|%+09.2f|%e|%.0E|%g|%.17g|%-8.2G]\n", x, x, x, x, x, x, x, x, x);
  }
  char small[6];
  volatile size_t size = sizeof small;
  int length = snprintf(small, size, "%s-%d", "abcd", 1234);
  printf("%s %d\n", small, length);
}

#ifdef __riscv
#include <shadowhart.h>
enum { SSTATUS_SIE = 1 << 1, SIE_STIE = 1 << 5, INTERRUPTS = 150 };
static volatile int interrupts;

APART static void arm_timer(void) {
  if (interrupts == INTERRUPTS) clear_csr(sie, SIE_STIE);
  write_csr(stimecmp, read_csr(time) + 4 + interrupts % 3);
}

/* It calls a function, so it has a shadow-stack check of its own, after it has restored t0. */
TRAP_HANDLER static void on_timer(void) {
  interrupts++;
  arm_timer();
}

static int survives_interrupts(void) {
  write_csr(stvec, on_timer);
#if __riscv_xlen == 32
  write_csr(stimecmph, 0);
#endif
  arm_timer();
  set_csr(sie, SIE_STIE);
  set_csr(sstatus, SSTATUS_SIE);
  while (interrupts < INTERRUPTS) {
    long kept;
    __asm__ volatile("li t0, 77; .rept 60; nop; .endr; mv %0, t0" : "=r"(kept) : : "t0");
    volatile int n = 5;
    if (kept != 77 || fibonacci(n) != n) return 0;
  }
  return 1;
}
#else
static int survives_interrupts(void) { return 1; }
#endif

int main(void) {
  calls();
  long_long();
#ifdef __SIZEOF_INT128__
  int128();
#endif
  jumps();
  memory();
  formats();
  printf("interrupts %d\n", survives_interrupts());
  return 42;
}
