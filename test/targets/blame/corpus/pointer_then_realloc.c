/* needs: checked jumps
   A name runs into the callback. The table then grows, and the copy is called. */
#include "common.h"
typedef struct { char name[8]; Action *run; } Job;
APART static void rename_job(Job *job, const char *name) {
  for (char *to = OPAQUE(job->name); (*to++ = *name++);) {} /* BUG pointer-store */
}
APART static Job *grow(Job *jobs, int count) { return realloc(jobs, count * sizeof *jobs); }
int main(void) {
  Job *jobs = malloc(2 * sizeof *jobs);
  jobs[0].run = jobs[1].run = goodbye;
  rename_job(&jobs[1], OPAQUE("backup-12"));
  jobs = grow(jobs, 64);
  KEEP(jobs);
  jobs[1].run();
  puts("end");
}
