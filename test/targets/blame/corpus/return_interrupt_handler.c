/* An interrupt handler fills a buffer on the stack of the function that it has interrupted. */
#include "common.h"
static char *volatile buffer;
static volatile int done;
TRAP_HANDLER static void on_timer(void) {
  memset(buffer, 'x', OPAQUE(32)); /* BUG stray-store */
  write_csr(stimecmp, -1);
  done = 1;
}
APART static void await_reply(void) {
  char reply[8];
  buffer = reply;
  start_timer(on_timer);
  while (!done) {}
  puts("reply");
  KEEP(reply);
}
int main(void) {
  await_reply();
  puts("end");
}
