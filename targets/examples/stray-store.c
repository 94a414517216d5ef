/*
 * An ordinary store hits the shadow stack.
 *
 * Any load may read a shadow page, so a program can find its own return addresses there. Only sspush and ssamoswap
 * may write one: the store in `forge` is a shadow_write violation, and the entry keeps its value.
 */
#include <shadowhart.h>
#include <stdio.h>

void forge(uintptr_t *entry) {
  *entry = 0xbad; /* the violation */
}

int main(void) {
  uintptr_t *entry = shadow_stack_pointer();
  printf("main will return to %p, says the shadow stack at %p\n", (void *)*entry, (void *)entry);
  forge(entry);
  return 0;
}
