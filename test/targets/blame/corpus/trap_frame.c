/* A system call's reply runs over the trap frame's saved pc. */
#include "common.h"
typedef struct { char reply[8]; uintptr_t epc; } Frame;
static Frame frame;
APART static void serve(Frame *saved) {
  saved->epc += 4;
  strcpy(saved->reply, OPAQUE("no such call")); /* BUG pointer-store */
}
TRAP_HANDLER static void on_trap(void) {
  frame.epc = read_csr(sepc);
  serve(OPAQUE(&frame));
  write_csr(sepc, frame.epc);
}
int main(void) {
  write_csr(stvec, on_trap);
  __asm__ volatile("ecall" ::: "memory");
  puts("end");
}
