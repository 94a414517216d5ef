import { dirname } from "node:path";
import { buildWith } from "../../support/files.js";
import { lazy } from "../../support/guests.js";

export const LINUX_GCC = ["riscv64-linux-gnu-gcc", "-g"];

const LIBRARY = `__thread int theirs = 5;
int bump(int by) {
  return theirs += by;
}`;

const THREADS = `#include <pthread.h>
#include <signal.h>
#include <stdio.h>
int bump(int);
__thread long mine = 1;
volatile int got;
long shared;
pthread_barrier_t all;
void on_signal(int number) { got = number; }
void met(void) {}
void *work(void *id) {
  mine = (long)id;
  bump(mine);
  shared = mine;
  pthread_barrier_wait(&all);
  pthread_barrier_wait(&all);
  return 0;
}
int main(int count, char **words) {
  printf("%d words, the last is %s\\n", count, words[count - 1]);
  pthread_t threads[2];
  pthread_barrier_init(&all, 0, 3);
  for (long i = 0; i < 2; i++) pthread_create(threads + i, 0, work, (void *)(10 + i));
  pthread_barrier_wait(&all);
  met();
  pthread_barrier_wait(&all);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], 0);
  signal(SIGUSR1, on_signal);
  signal(SIGRTMIN + 2, on_signal);
  raise(SIGUSR1);
  return got;
}`;

/** Two threads meet the first at `met`. It then signals itself, and exits with the number of the signal that it got. */
export const threads = lazy(() => {
  const library = buildWith([...LINUX_GCC, "-shared", "-fPIC"], LIBRARY, "library.c");
  return { program: buildWith([...LINUX_GCC, library], THREADS, "threads.c"), library, share: dirname(library) };
});

/**
 * With the word `fork` it goes on in a child, and with a path it runs that program. Otherwise it turns the shadow stack
 * on, and returns to the wrong place. The checks are written as words, which any assembler takes.
 */
const LAUNCHER = `#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
__asm__(".type victim, @function; victim: .4byte 0xce104073; addi ra, ra, 2; .4byte 0xcdc0c073; ret; .size victim, . - victim");
void victim(void);
void both(void) {}
int main(int count, char **words) {
  int status, child = words[1] && !strcmp(words[1], "fork") ? (words++, fork()) : 0;
  both();
  if (child) return wait(&status), WTERMSIG(status);
  if (words[1]) execv(words[1], words + 1);
  __asm__ volatile("li a0, 75; li a1, 1; li a2, 0; li a3, 0; li a4, 0; li a7, 167; ecall" ::: "a0", "a1", "a2", "a3", "a4", "a7");
  victim();
}`;

export const launcher = lazy(() => buildWith(LINUX_GCC, LAUNCHER, "launcher.c"));
export const staticLauncher = lazy(() => buildWith([...LINUX_GCC, "-static"], LAUNCHER, "other.c"));
