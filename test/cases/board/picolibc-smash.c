#include <stdio.h>
#include <stdlib.h>
#include <string.h>

volatile int length = 40;

__attribute__((noinline)) void won(void) {
  puts("hijacked");
  exit(7);
}

__attribute__((noinline)) void parse(const void *source) {
  char name[16];
  memcpy(name, source, length); /* BUG */
  printf("%d\n", (int)strlen(name));
}

int main(void) {
  void *message[5] = {won, won, won, won, won};
  parse(message);
  puts("done");
  return 0;
}
