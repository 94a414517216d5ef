// The first process under Debian's kernel. It checks fork, signals and floating point on every CPU, then powers off.
// After "--" on the kernel's command line, "echo" makes it repeat one input line.
#define _GNU_SOURCE
#include <fenv.h>
#include <math.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/reboot.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

enum { ROUNDS = 100000 };

static int failures;
static volatile sig_atomic_t caught;

static void check(const char *what, int passed) {
  printf("init: %s %s\n", what, passed ? "ok" : "FAILED");
  failures += !passed;
}

static void note_signal(int number) { caught = number; }

static int takes_timer_signal(void) {
  signal(SIGALRM, note_signal);
  setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = 1000}, NULL);
  while (!caught) {}
  return caught == SIGALRM;
}

// In a child, since the kernel prints a register dump for any fault in init.
static int takes_fault_signal(void) {
  if (fork() == 0) {
    signal(SIGSEGV, _exit);
    *(volatile char *)mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) = 1;
    _exit(0);
  }
  int status;
  return wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == SIGSEGV;
}

static int computes_floats(void) {
  volatile double two = 2, zero = 0;
  feclearexcept(FE_ALL_EXCEPT);
  return sqrt(two) == M_SQRT2 && isinf(two / zero) && fetestexcept(FE_DIVBYZERO);
}

// Sums the Basel series while counting in shared memory, so that lost FPU state and lost atomics both show.
static int work_on(int cpu, atomic_int *counter) {
  cpu_set_t set;
  CPU_ZERO(&set);
  CPU_SET(cpu, &set);
  if (sched_setaffinity(0, sizeof set, &set) != 0) return 1;
  double sum = 0;
  for (int n = 1; n <= ROUNDS; n++) {
    sum += 1 / ((double)n * n);
    ++*counter;
  }
  return fabs(M_PI * M_PI / 6 - sum - 1.0 / ROUNDS) > 1e-9;
}

static int forks_on(int cpus) {
  atomic_int *counter = mmap(NULL, sizeof *counter, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  for (int cpu = 0; cpu < cpus; cpu++) {
    if (fork() == 0) _exit(work_on(cpu, counter));
  }
  int status, succeeded = 0;
  while (wait(&status) > 0) succeeded += status == 0;
  return succeeded == cpus && *counter == cpus * ROUNDS;
}

int main(int argc, char **argv) {
  cpu_set_t online;
  sched_getaffinity(0, sizeof online, &online);
  printf("init: %d CPUs\n", CPU_COUNT(&online));

  for (int i = 1; i < argc; i++) {
    char line[256];
    if (strcmp(argv[i], "echo") == 0 && fgets(line, sizeof line, stdin)) printf("init: read %s", line);
  }

  check("fork", forks_on(CPU_COUNT(&online)));
  check("timer signal", takes_timer_signal());
  check("fault signal", takes_fault_signal());
  check("floating point", computes_floats());
  puts(failures ? "init: some checks FAILED" : "init: all checks passed");
  tcdrain(STDOUT_FILENO);
  return reboot(RB_POWER_OFF);
}
