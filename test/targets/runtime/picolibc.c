/* Uses what the bundled library lacks. Its arguments are the names of two files. */
#include <errno.h>
#include <math.h>
#include <setjmp.h>
#include <shadowhart.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static struct {
  jmp_buf state;
  volatile int neighbour;
} escape = {.neighbour = 7};

__attribute__((noinline)) static int dive(int depth) {
  static volatile int bottom;
  if (depth == bottom) longjmp(escape.state, 5);
  return printf("%d", dive(depth - 1));
}

__attribute__((noinline)) static void jump(void) {
  uintptr_t *before = shadow_stack_pointer();
  if (setjmp(escape.state) == 0) dive(2000);
  printf("ssp kept %d, neighbour %d\n", before && before == shadow_stack_pointer(), escape.neighbour);
}

static int by_value(const void *left, const void *right) { return *(const int *)left - *(const int *)right; }

static void at_exit(void) { puts("atexit"); }
__attribute__((constructor)) static void first(void) { puts("constructor"); }
__attribute__((destructor)) static void last(void) { puts("destructor"); }

int main(int argc, char **argv) {
  atexit(at_exit);
  printf("%d arguments, then %s\n", argc, argv[argc] ? "more" : "null");
  jump();

  int *numbers = calloc(1 << 20, sizeof *numbers);
  sscanf("9 -4 6", "%d %d %d", numbers, numbers + 1, numbers + 2);
  qsort(numbers, 3, sizeof *numbers, by_value);
  printf("%d %d %d\n", numbers[0], numbers[1], numbers[2]);

  FILE *file = fopen(argv[1], "w");
  fprintf(file, "%.6f\n", sin(strtod("0.5", NULL)));
  fclose(file);
  rename(argv[1], argv[2]);
  if (!fopen(argv[1], "r")) puts(strerror(errno));
  return system(NULL) ? 4 : 3;
}
