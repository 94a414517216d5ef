/* A Linux process that asks for a shadow stack, which its C library does not, and then overflows a buffer. */
#include <linux/prctl.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static volatile int length = 48;

static void hijacked(void) {
  puts("hijacked");
  _exit(7);
}

__attribute__((noinline)) static void victim(const void *message) {
  char name[16];
  memcpy(name, message, length); /* BUG */
  printf("%d\n", name[0] & 1);
}

int main(void) {
  /* Inline, since a function that turns the shadow stack on has nothing there to return by. */
  register long a0 __asm__("a0") = PR_SET_SHADOW_STACK_STATUS, a1 __asm__("a1") = 1, a7 __asm__("a7") = SYS_prctl;
  register long a2 __asm__("a2") = 0, a3 __asm__("a3") = 0, a4 __asm__("a4") = 0;
  __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a7) : "memory");
  if (a0 != 0) _exit(2);

  void (*message[6])(void) = {hijacked, hijacked, hijacked, hijacked, hijacked, hijacked};
  victim(message);
  _exit(0);
}
