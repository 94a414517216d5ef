/*
 * longjmp unwinds the shadow stack as well as the data stack.
 *
 * setjmp saves ssp, and longjmp moves it back a page at a time (targets/runtime/lib/setjmp.S). Otherwise the entries of
 * the abandoned frames would stay, and main's return would fail its check.
 *
 * In GDB: break longjmp, continue, shadow-stack.
 */
#include <setjmp.h>
#include <shadowhart.h>
#include <stdio.h>

static jmp_buf recovery;
static uintptr_t *ssp_in_main;

void parse(int nesting) {
  if (nesting > 0) parse(nesting - 1);
  printf("giving up, %td entries below main\n", ssp_in_main - shadow_stack_pointer());
  longjmp(recovery, 1);
}

int main(void) {
  ssp_in_main = shadow_stack_pointer();
  if (setjmp(recovery) == 0) parse(4);
  printf("recovered, %td entries below main\n", ssp_in_main - shadow_stack_pointer());
  return 0;
}
