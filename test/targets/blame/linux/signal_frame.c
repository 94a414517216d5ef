/* The bad pointer waits in a register, while a handler uses that register. */
#include "common.h"
static void on_signal(int number) { __asm__ volatile("li t4, 0" ::: "t4"); }
int main(void) {
  signal(SIGALRM, on_signal);
  strcpy(OPAQUE(job.name), OPAQUE("nightly-backup")); /* BUG pointer-store */
  ualarm(100, 0);
  __asm__ volatile("mv t4, %0; li t5, 2000000; 1: addi t5, t5, -1; bnez t5, 1b; jalr t4" ::"r"(job.run) : "t4", "t5", "ra");
}
