/* The usual case: the pointer becomes text, and no address of code. */
#include "common.h"
typedef struct { char name[8]; Action *run; } Job;
int main(void) {
  Job *job = malloc(sizeof *job);
  job->run = hello;
  strcpy(job->name, OPAQUE("nightly-backup")); /* BUG pointer-store */
  KEEP(job);
  job->run();
  puts("end");
}
