import { expect, test } from "vitest";
import { runCli } from "../../support/cli.js";
import { tool, writeScratch } from "../../support/files.js";

const PROGRAM = String.raw`#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/auxv.h>
#include <sys/time.h>
#include <unistd.h>
#define V(text) ".option push\n.option arch, +v\n" text "\n.option pop"
static volatile int signals;

static void put(long value) { __asm__ volatile(V("vsetivli x0, 2, e64, m1, ta, ma\nvmv.v.x v9, %0") : : "r"(value)); }
static void spoil(int number) { put(-1), signals++; }

static void *hold(void *value) {
  long seen;
  put((long)value);
  while (signals < 5) {}
  __asm__ volatile(V("vmv.x.s %0, v9") : "=r"(seen));
  return (void *)seen;
}

int main(void) {
  pthread_t other;
  void *theirs;
  long pair[2] = {4, 0};
  syscall(258, pair, 1, 0, 0, 0);
  signal(SIGALRM, spoil);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 3000}, {0, 3000}}, 0);
  pthread_create(&other, 0, hold, (void *)22);
  long own = (long)hold((void *)11);
  pthread_join(other, &theirs);
  printf("%ld %ld %ld %ld", own, (long)theirs, getauxval(AT_HWCAP) >> ('v' - 'a') & 1, pair[1] >> 2 & 1);
}`;

test("threads keep their vector registers across switches and signals, and are told of V", async () => {
  const source = writeScratch("vectors.c", PROGRAM);
  tool(["riscv64-linux-gnu-gcc", "-O1", "-static", "-pthread", source, "-o", `${source}.elf`]);
  expect((await runCli(["run", "--vlen", "256", `${source}.elf`])).stdout).toBe("11 22 1 1");
});
