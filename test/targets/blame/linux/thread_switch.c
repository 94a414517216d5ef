/* The bad pointer waits in a register, while another thread runs. */
#include "common.h"
static void *rename_job(void *name) {
  strcpy(OPAQUE(job.name), name); /* BUG pointer-store */
  return NULL;
}
static volatile int done;
static void *count(void *unused) {
  for (volatile int i = 0; i < 500000; i++) {}
  done = 1;
  return unused;
}
int main(void) {
  pthread_t thread;
  pthread_create(&thread, NULL, rename_job, "nightly-backup");
  pthread_join(thread, NULL);
  register void (*run)(void) __asm__("s5") = OPAQUE(job.run);
  __asm__ volatile("" : "+r"(run));
  pthread_create(&thread, NULL, count, NULL);
  while (!done) {}
  pthread_join(thread, NULL);
  __asm__ volatile("" : "+r"(run));
  run();
  puts("end");
}
