/* needs: a shadow stack
   A longjmp that knows nothing of ssp, as in most C libraries. */
#include "common.h"
int mark(long *to) __attribute__((returns_twice));
void leap(long *to);
__asm__(".pushsection .text\n"
        "mark: sd ra,0(a0); sd sp,8(a0); sd s0,16(a0); li a0,0; ret\n"
        "leap: ld ra,0(a0); ld sp,8(a0); ld s0,16(a0); li a0,1; ret\n.popsection");
static long saved[3];
APART static void deep(void) { puts("deep"); leap(saved); KEEP(0); } /* BUG skipped-frames */
APART static int guarded(void) {
  if (mark(saved)) return 1;
  deep();
  return 0;
}
int main(void) { printf("%d\n", guarded()); }
