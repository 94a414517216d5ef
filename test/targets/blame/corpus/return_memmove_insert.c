/* An insertion shifts a full buffer upwards, from the top down. */
#include "common.h"
APART static void indent(const char *text, int spaces) {
  char line[32];
  strcpy(line, text);
  memmove(line + spaces, line, sizeof line); /* BUG stray-store */
  KEEP(line);
}
int main(void) {
  char text[64] = "a line of thirty-one characters";
  indent(text, OPAQUE(28));
  KEEP(text);
}
