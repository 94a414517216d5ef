/* One task spoils a callback, a second queues it, and the scheduler calls it. */
#include "common.h"
#include "tasks.h"
static _Alignas(16) char stacks[2][4096];
static Context scheduler, writer, reader;
static struct { short levels[4]; Action *alarm; } sensor = {.alarm = hello};
static Action *volatile queued;
APART static void write_levels(void) {
  for (int i = 0; i <= OPAQUE(4); i++)
    OPAQUE(sensor.levels)[i] = 0x7ff0; /* BUG pointer-store */
  for (;;) switch_to(&writer, &scheduler);
}
APART static void read_levels(void) {
  for (;;) {
    Action *alarm = OPAQUE(&sensor)->alarm;
    switch_to(&reader, &scheduler);
    queued = alarm;
  }
}
int main(void) {
  spawn(&writer, write_levels, stacks[0] + sizeof stacks[0]);
  spawn(&reader, read_levels, stacks[1] + sizeof stacks[1]);
  for (int round = 0; round < 4; round++) {
    switch_to(&scheduler, &reader);
    if (queued) queued();
    switch_to(&scheduler, &writer);
  }
}
