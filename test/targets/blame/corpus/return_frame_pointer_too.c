/* At -O0 the saved frame pointer is overwritten one store before the saved ra. */
#include "common.h"
static _Alignas(8) char input[48] = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";
APART static void parse(void) {
  _Alignas(8) char name[16];
  memcpy(name, input, strlen(OPAQUE(input)) + 1); /* BUG stray-store */
  KEEP(name);
}
APART static void serve(void) {
  parse();
  KEEP(0);
}
int main(void) {
  serve();
  KEEP(0);
}
