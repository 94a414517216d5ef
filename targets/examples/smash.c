/*
 * A buffer overflow overwrites a return address.
 *
 * `victim` trusts the length of a message, so memcpy runs past the buffer and over the saved ra. The copy of ra on the
 * shadow stack is out of reach, and the check in victim's epilogue fails. With `--cfi off` it returns into `gadget`.
 *
 * In GDB: continue, bt, shadow-stack, cfi blame. To mend it: set $ra = $cfi_expected, then signal 0.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The program never calls this. */
void gadget(void) {
  puts("hijacked");
  exit(1);
}

/* What an attacker sends: enough to fill the buffer, then an address to return to. */
struct {
  char filler[16];
  void (*return_address)(void);
} message = {"AAAAAAAAAAAAAAA", gadget};
size_t message_length = sizeof message;

void victim(void) {
  char name[16];
  memcpy(name, &message, message_length); /* the bug: 24 bytes into 16 */
}

int inner(int request) {
  int reply = request + 1;
  victim();
  return reply;
}

int outer(const char *client) {
  int request = 41;
  printf("reading a message from %s\n", client);
  return inner(request);
}

int main(void) {
  outer("mallory");
  puts("returned safely");
  return 0;
}
