/* Two structures disagree about the order of their members. */
#include "common.h"
typedef struct { Action *run; long priority; } Task;
typedef struct { long priority; Action *run; } OldTask;
APART static void set_priority(void *task, long priority) {
  ((OldTask *)task)->priority = priority; /* BUG pointer-store */
}
APART static Task *new_task(Action *run) {
  Task *task = calloc(1, sizeof *task);
  task->run = run;
  return task;
}
static Task *tasks[3];
int main(void) {
  for (int i = 0; i < 3; i++) tasks[i] = new_task(hello);
  for (int i = 1; i < 3; i++) set_priority(OPAQUE(tasks)[i], OPAQUE(0));
  for (int i = 0; i < 3; i++) OPAQUE(tasks)[i]->run();
}
