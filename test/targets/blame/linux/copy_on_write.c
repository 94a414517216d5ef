/* The page of the bad pointer is copied, since a child shares it. */
#include "common.h"
static int ends[2];
int main(void) {
  pipe(ends);
  strcpy(OPAQUE(job.name), OPAQUE("nightly-backup")); /* BUG pointer-store */
  if (fork() == 0) _exit(read(ends[0], ends, 1));
  OPAQUE(job.name)[0] = 'N';
  write(ends[1], "", 1);
  wait(NULL);
  job.run();
  puts("end");
}
