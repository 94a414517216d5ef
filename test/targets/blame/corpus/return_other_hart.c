/* harts: 2
   A worker on another hart writes more results than it was given room for. */
#include "common.h"
static long *volatile request;
_Alignas(16) char worker_stack[1024];
__asm__(".pushsection .text; .globl second_hart; second_hart: la sp, worker_stack + 1024\n"
#ifdef SHADOWHART_CFI_DRAFT
        "addi t0, sp, -512; csrw " SHADOWHART_STRING(CSR_SSP) ", t0\n"
#endif
        "j worker; .popsection");
void worker(void) {
  while (!request) {}
  for (int i = 0; i < 6; i++)
    request[i] = 100 + i; /* BUG stray-store */
  request = NULL;
  for (;;) {}
}
APART static void ask(void) {
  long answer[2];
  request = answer;
  while (request) {}
  printf("%ld\n", answer[0]);
}
int main(void) {
  ask();
  puts("end");
}
