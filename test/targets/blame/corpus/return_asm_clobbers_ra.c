/* A function in assembly takes ra for a scratch register. */
#include "common.h"
__attribute__((naked, noinline)) static void delay(long cycles) {
  __asm__("slli ra, a0, 2; add a0, a0, ra"); /* BUG clobbered-register */
  __asm__("1: addi a0, a0, -1; bnez a0, 1b; ret");
}
int main(void) {
  delay(OPAQUE(16));
  puts("end");
}
