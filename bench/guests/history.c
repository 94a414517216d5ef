/* Ten billion instructions of calls and stores, ending in a smash whose check comes 100 million instructions later. */
#include <shadowhart.h>
#include <stdlib.h>

#define RUN 10000000000
#define AFTER_THE_STORE 100000000

/* Every checkpoint has to copy these four megabytes. */
static uint32_t table[1 << 20];
static uint32_t seed = 1;

static __attribute__((noinline)) uint32_t visit(int depth) {
  if (depth == 0) {
    seed = seed * 1664525 + 1013904223;
    return table[seed >> 12] += seed;
  }
  return visit(depth - 1) ^ (visit(depth - 1) >> 1);
}

static void work_until(uint64_t instructions) {
  while (read_csr(instret) < instructions) visit(12);
}

/* The work after the store is on the same pages of both stacks as the slots that blame has to watch. */
static __attribute__((noinline)) void victim(void) {
  work_until(RUN - AFTER_THE_STORE);
  ((void *volatile *)__builtin_frame_address(0))[-1] = abort;
  work_until(RUN);
}

int main(void) {
  victim();
  return 0;
}
