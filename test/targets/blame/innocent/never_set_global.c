/* The last entry of a table was never set. */
#include "../corpus/common.h"
static Action *table[3];
int main(void) {
  table[0] = hello;
  table[1] = goodbye;
  for (int i = 0; i < OPAQUE(3); i++) OPAQUE(table)[i]();
}
