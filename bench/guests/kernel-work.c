/*
 * A first process that keeps Linux busy. Its argument names the work. It has no C library, so that it can run with a
 * shadow stack and landing pads, and it prints a line before and after the work for the host to time.
 */
#include <asm/signal.h>
#include <asm/unistd.h>
#include <linux/const.h>
#include <linux/mman.h>
#include <linux/prctl.h>
#include <linux/reboot.h>

#define PAGE 4096
#define MIB (1 << 20)

/* A macro, since a function could not return from the call that turns the shadow stack on. */
#define call(...) call6(__VA_ARGS__, 0, 0, 0, 0, 0, 0)
#define call6(number, a, b, c, d, e, f, ...)                                                               \
  ({                                                                                                       \
    long values[] = {(long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f)};                    \
    register long a0 asm("a0") = values[0], a1 asm("a1") = values[1], a2 asm("a2") = values[2];            \
    register long a3 asm("a3") = values[3], a4 asm("a4") = values[4], a5 asm("a5") = values[5];            \
    register long a7 asm("a7") = __NR_##number;                                                            \
    asm volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a5), "r"(a7) : "memory");    \
    a0;                                                                                                    \
  })
#define say(text) call(write, 1, text "\n", sizeof text)

static char *map(long size) {
  return (char *)call(mmap, 0, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

static long fork(void) { return call(clone, SIGCHLD); }

static int reap(void) {
  int status = -1;
  call(wait4, -1, &status);
  return status == 0;
}

static int calls(void) {
  long sum = 0;
  for (int i = 0; i < 1500000; i++) sum += call(getppid);
  return sum == 0;
}

static volatile int received;
static void receive(int signal) { received += signal == SIGUSR1; }

static int signals(void) {
  struct sigaction action = {.sa_handler = receive};
  call(rt_sigaction, SIGUSR1, &action, 0, sizeof(sigset_t));
  for (int i = 0; i < 100000; i++) call(kill, 1, SIGUSR1);
  return received == 100000;
}

static int fault_in(int rounds) {
  int sum = 0;
  for (int round = 0; round < rounds; round++) {
    volatile char *pages = map(100 * PAGE);
    for (int page = 0; page < 100; page++) pages[page * PAGE] = 1;
    sum += pages[99 * PAGE];
    call(munmap, pages, 100 * PAGE);
  }
  return sum == rounds;
}

static int ping_pong(int trips) {
  int there[2], back[2], value = 0;
  call(pipe2, there);
  call(pipe2, back);
  int child = fork() == 0;
  for (int i = 0; i < trips; i++) {
    if (child) call(read, there[0], &value, sizeof value), value++;
    call(write, child ? back[1] : there[1], &value, sizeof value);
    if (!child) call(read, back[0], &value, sizeof value);
  }
  if (child) call(exit, 0);
  return reap() && value == trips;
}

static int spawn(int count) {
  static const char *const arguments[] = {"/init", "nothing", 0};
  int passed = 0;
  for (int i = 0; i < count; i++) {
    if (fork() == 0) call(exit, call(execve, arguments[0], arguments, 0));
    passed += reap();
  }
  return passed == count;
}

static int faults(void) { return fault_in(500); }
static int pipes(void) { return ping_pong(15000); }
static int forks(void) { return spawn(500); }

static int reads(void) {
  volatile char *table = map(64 * MIB);
  for (int at = 0; at < 64 * MIB; at += PAGE) table[at] = 1;
  unsigned state = 1, sum = 0;
  for (int i = 0; i < 2500000; i++) {
    state = state * 1664525 + 1013904223;
    sum += table[(state >> 18) * PAGE];
    if (i % 10000 == 0) fault_in(1);
  }
  return sum == 2500000;
}

/* Four processes at once, each of which forks, talks through pipes and faults pages in. */
static int mixed(void) {
  for (int worker = 0; worker < 4; worker++) {
    if (fork() == 0) call(exit, !(spawn(60) && ping_pong(2000) && fault_in(60)));
  }
  return reap() & reap() & reap() & reap();
}

static const struct {
  const char *name;
  int (*run)(void);
} WORK[] = {{"calls", calls}, {"signals", signals}, {"faults", faults}, {"pipes", pipes},
            {"forks", forks}, {"reads", reads},     {"mixed", mixed}};

static int is(const char *a, const char *b) {
  while (*a && *a == *b) a++, b++;
  return *a == *b;
}

/* The arguments are the work, and any number of words that each have it done once more. */
__attribute__((noreturn, used)) static void start(long count, const char **arguments) {
  if (is(arguments[1], "nothing")) call(exit, 0);
  int passed = call(prctl, PR_SET_SHADOW_STACK_STATUS, PR_SHADOW_STACK_ENABLE) == 0 &&
               call(prctl, PR_SET_CFI, PR_CFI_BRANCH_LANDING_PADS, PR_CFI_ENABLE) == 0;
  say("first process");
  /* The kernel has work of its own left over from the boot. */
  static const long pause[] = {2, 0};
  call(nanosleep, pause);
  say("work begins");
  for (unsigned i = 0; i < sizeof WORK / sizeof *WORK; i++) {
    if (!is(arguments[1], WORK[i].name)) continue;
    while (--count) passed &= WORK[i].run();
  }
  if (passed) say("work ends");
  call(reboot, LINUX_REBOOT_MAGIC1, LINUX_REBOOT_MAGIC2, LINUX_REBOOT_CMD_POWER_OFF);
  for (;;) continue;
}

asm(".globl _start\n_start: ld a0, (sp); addi a1, sp, 8; j start");
