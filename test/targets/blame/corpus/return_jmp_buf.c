/* A message runs into the jmp_buf behind it, which is then copied before its use. */
#include "common.h"
#include <setjmp.h>
static struct { char message[16]; jmp_buf recover; } state;
static jmp_buf outermost;
APART static void fail(void) {
  memset(state.message, '!', OPAQUE(16 + 13 * 8)); /* BUG stray-store */
  memcpy(outermost, state.recover, OPAQUE(sizeof outermost));
  longjmp(outermost, 1);
}
int main(void) {
  if (!setjmp(state.recover)) fail();
  puts("end");
}
