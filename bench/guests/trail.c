/* A callback is spoiled, and then copied ten times over 100 million instructions before it is called. */
#include <shadowhart.h>
#include <stdio.h>
#include <string.h>

#define COPIES 10
#define RUN 100000000

typedef struct {
  char name[8];
  void (*run)(void);
} Job;

/* The work is on the same page as the jobs, so blame can skip none of it. */
static _Alignas(PAGE_SIZE) struct {
  Job jobs[COPIES + 1];
  uint32_t counts[512];
} state;
static uint32_t seed = 1;

static __attribute__((noinline)) uint32_t visit(int depth) {
  if (depth == 0) {
    seed = seed * 1664525 + 1013904223;
    return state.counts[seed >> 23] += seed;
  }
  return visit(depth - 1) ^ (visit(depth - 1) >> 1);
}

static __attribute__((noinline)) void pass_on(volatile Job *job) { job[1].run = job[0].run; }

static void hello(void) { puts("hello"); }

static const char *volatile name = "cleanup-2";

int main(void) {
  state.jobs[0].run = hello;
  strcpy(state.jobs[0].name, name);
  for (int copy = 0; copy < COPIES; copy++) {
    while (read_csr(instret) < (copy + 1ull) * RUN / COPIES) visit(12);
    pass_on(&state.jobs[copy]);
  }
  state.jobs[COPIES].run();
  return 0;
}
