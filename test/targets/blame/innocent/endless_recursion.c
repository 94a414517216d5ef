/* The stack runs out. */
#include "../corpus/common.h"
APART static int descend(int depth) {
  char frame[1000];
  KEEP(frame);
  return descend(depth + 1) + frame[0];
}
int main(void) { return descend(0); }
