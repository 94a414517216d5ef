/* The parts of start.S that are easier in C. */
#include "runtime.h"
#include <stdio.h>
#include <stdlib.h>

typedef void Constructor(void);
extern Constructor *__init_array_start[], *__init_array_end[];

void __run_constructors(void) {
  for (Constructor **next = __init_array_start; next < __init_array_end; next++) (*next)();
}

static const char *const EXCEPTIONS[] = {
    [0] = "instruction address misaligned",
    [1] = "instruction access fault",
    [2] = "illegal instruction",
    [3] = "breakpoint",
    [4] = "load address misaligned",
    [5] = "load access fault",
    [6] = "store address misaligned",
    [7] = "store access fault",
    [8] = "environment call from U-mode",
    [9] = "environment call from S-mode",
    [10] = "environment call from VS-mode",
    [12] = "instruction page fault",
    [13] = "load page fault",
    [15] = "store page fault",
    [18] = "software check",
    [20] = "instruction guest-page fault",
    [21] = "load guest-page fault",
    [22] = "virtual instruction",
    [23] = "store guest-page fault",
};

enum { SOFTWARE_CHECK = 18, LANDING_PAD_FAULT = 2, SHADOW_STACK_FAULT = 3 };

static const char *trap_name(uintptr_t cause, uintptr_t tval) {
  if ((intptr_t)cause < 0) return "interrupt";
  if (cause == SOFTWARE_CHECK && tval == LANDING_PAD_FAULT) return "landing pad fault";
  if (cause == SOFTWARE_CHECK && tval == SHADOW_STACK_FAULT) return "shadow stack fault";
  if (cause < sizeof EXCEPTIONS / sizeof *EXCEPTIONS && EXCEPTIONS[cause]) return EXCEPTIONS[cause];
  return "exception";
}

void __report_trap(void) {
  unsigned long cause = read_csr(scause), pc = read_csr(sepc), tval = read_csr(stval);
  printf("unhandled trap: %s (cause %lu) at pc 0x%lx, tval 0x%lx\n", trap_name(cause, tval), cause & INTPTR_MAX, pc, tval);
  abort();
}
