/*
 * A program that was built with no CFI at all, and the guard.
 *
 * `greet` trusts the length of a name, so memcpy runs over its saved ra, and it returns into `grant_access`. Nothing
 * in the program notices. With --guard, the emulator stops that return, and lets the lawful longjmp before it pass.
 *
 * In GDB, after `shadowhart debug --guard example:unprotected`: continue, bt, shadow-stack, cfi blame.
 */
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The program never calls this. */
void grant_access(void) {
  puts("access granted");
  exit(1);
}

/* What an attacker sends: enough to fill the buffer, then an address to return to. */
struct {
  char filler[16];
  void (*target)(void);
} message = {"mallory", grant_access};
size_t message_length = sizeof message;

jmp_buf prompt;

void refuse(void) {
  puts("try again");
  longjmp(prompt, 1);
}

void greet(void) {
  char name[16];
  memcpy(name, &message, message_length); /* the bug: 24 bytes into 16 */
}

void log_in(int attempt) {
  if (attempt == 0) refuse();
  greet();
}

int main(void) {
  if (setjmp(prompt)) log_in(1);
  else log_in(0);
  return 0;
}
