/* flags: -fno-omit-frame-pointer
   One byte of the saved s0. The caller has an array of variable length, so it restores sp from s0. */
#include "common.h"
APART static void terminate(char *text, int size) {
  text[size] = 0x10; /* BUG changed-sp */
}
APART static int greet(void) {
  char name[16];
  memset(name, 0, sizeof name);
  terminate(name, (char *)__builtin_frame_address(0) - 2 * sizeof(void *) - name);
  return strlen(name) + 1;
}
APART static int serve(int size) {
  char scratch[size];
  KEEP(scratch);
  int length = greet();
  KEEP(scratch);
  return length;
}
int main(void) { printf("%d\n", serve(OPAQUE(16))); }
