/* The overflowed text is then changed in place, so the last store to the slot is innocent. */
#include "common.h"
APART static void upper(char *text) {
  for (; *text; text++)
    if (*text >= 'a') *text -= 32;
}
APART static void shout(const char *words) {
  char line[16];
  strcpy(line, words); /* BUG stray-store */
  upper(line);
  KEEP(line);
}
int main(void) {
  shout(OPAQUE("abcdefghijklmnopqrstuvwxyzabcdefghijklm"));
  puts("end");
}
