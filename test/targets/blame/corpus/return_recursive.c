/* The overflow is deep in a recursion, where every frame has the same return address. */
#include "common.h"
APART static void take(char *token, const char *text) {
  while (*text && *text != '(')
    *token++ = *text++; /* BUG stray-store */
}
APART static int parse(const char *text) {
  char token[16];
  const char *inner = strchr(text, '(');
  int depth = inner ? parse(inner + 1) : 0;
  take(OPAQUE(token), text);
  KEEP(token);
  return depth + 1;
}
int main(void) {
  parse(OPAQUE("a(b(c(d(e(f"));
  printf("%d\n", parse(OPAQUE("a(b(c(" LONG_TEXT "(e(f")));
}
