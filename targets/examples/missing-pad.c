/*
 * An indirect call arrives where there is no landing pad.
 *
 * A long name overflows into a function pointer, and aims it past the password check at the start of `unlock`. The
 * compiler put an lpad only at the function's entry, so the call is a missing_pad violation.
 *
 * In GDB: continue, cfi blame.
 */
#include <stdio.h>
#include <string.h>

struct session {
  char name[8];
  void (*on_close)(void);
} session;

void say_goodbye(void) { puts("goodbye"); }

int password_given;
extern char past_the_check[];

void unlock(void) {
  if (!password_given) return;
  __asm__(".globl past_the_check; past_the_check:");
  puts("unlocked");
}

/* What an attacker sends as a name. */
struct {
  char filler[8];
  void *target;
} message = {"mallory", past_the_check};
size_t message_length = sizeof message;

void set_name(void) {
  memcpy(session.name, &message, message_length); /* the bug: 16 bytes into 8 */
}

int main(void) {
  session.on_close = say_goodbye;
  set_name();
  session.on_close();
  return 0;
}
