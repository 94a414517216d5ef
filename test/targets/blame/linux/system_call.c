/* A read is given too large a size. */
#include "common.h"
int main(void) {
  int ends[2];
  pipe(ends);
  write(ends[1], "nightly-backup", 14);
  read(ends[0], OPAQUE(job.name), 64); /* BUG pointer-store */
  job.run();
  puts("end");
}
