/* flags: -fomit-frame-pointer
   needs: checked returns
   Inline assembly takes room on the stack, and does not give it back. */
#include "common.h"
APART static void measure(void) {
  hello();
  __asm__ volatile("addi sp, sp, -32; sd zero, 8(sp); sd zero, 24(sp)"); /* BUG changed-sp */
  for (int i = 0; i < 3; i++) hello();
  KEEP(0);
}
int main(void) {
  measure();
  puts("end");
}
