// A Linux program that maps 768 MiB, touches as many MiB as its argument says, and greets.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int count, char **words) {
  char *volatile memory = malloc(768 << 20);
  memset(memory, 1, (size_t)atoi(words[1]) << 20);
  return puts("hello") < 0;
}
