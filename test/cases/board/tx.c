/* A driver with both UART interrupts on, whose handler drains input, claims and completes, but never reads IIR. */
#include "board.h"

#define CLAIM REG32(0xc200004)

static volatile unsigned taken;

__attribute__((interrupt("machine"), aligned(4))) static void handler(void) {
  uint32_t source = CLAIM;
  while (UART[5] & 1) (void)UART[0];
  if (source) CLAIM = source;
  if (++taken == 10000) {
    say("storm: 10000 interrupts, and main never resumed\n");
    leave(1);
  }
}

int main(void) {
  csr_write(mtvec, handler);
  REG32(0xc000000 + 4 * 10) = 1;
  REG32(0xc002000) = 1 << 10;
  UART[2] = 7;
  UART[1] = 3;
  say("boot\n");
  csr_set(mie, 1 << 11);
  csr_set(mstatus, 8);
  for (volatile int i = 0; i < 100000; i++) {}
  say("main finished; interrupts: ");
  say_hex(taken);
  return 0;
}
