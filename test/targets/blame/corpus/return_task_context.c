/* A task's name runs into its saved registers. */
#include "common.h"
#include "tasks.h"
static _Alignas(16) char stack[4096];
static Context scheduler;
static struct { char name[8]; Context context; } task;
APART static void run(void) {
  for (;;) switch_to(&task.context, &scheduler);
}
int main(void) {
  spawn(&task.context, run, stack + sizeof stack);
  switch_to(&scheduler, &task.context);
  strcpy(task.name, OPAQUE("housekeeping")); /* BUG stray-store */
  switch_to(&scheduler, &task.context);
  puts("end");
}
