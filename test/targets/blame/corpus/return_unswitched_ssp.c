/* needs: a shadow stack
   A switch of tasks that leaves ssp alone. */
#include "common.h"
typedef struct { uintptr_t ra, sp, s[12]; } Context;
#define SWAP ".irp n,0,1,2,3,4,5,6,7,8,9,10,11\n sd s\\n,16+8*\\n(a0)\n ld s\\n,16+8*\\n(a1)\n.endr\n"
__attribute__((naked, noinline)) static void switch_to(Context *from, Context *to) {
  __asm__("sd ra,0(a0); sd sp,8(a0)\n" SWAP "ld ra,0(a1); ld sp,8(a1); ret"); /* BUG unswitched-ssp */
}
static _Alignas(16) char stacks[2][8192];
static Context idle, a, b;
APART static void a_yield(void) { switch_to(&a, &b); KEEP(0); }
APART static void b_yield(void) { switch_to(&b, &a); KEEP(0); }
APART static void task_a(void) { for (;;) a_yield(); }
APART static void task_b(void) { for (;;) b_yield(); }
int main(void) {
  a.ra = (uintptr_t)task_a, a.sp = (uintptr_t)stacks[0] + sizeof stacks[0];
  b.ra = (uintptr_t)task_b, b.sp = (uintptr_t)stacks[1] + sizeof stacks[1];
  switch_to(&idle, &a);
}
