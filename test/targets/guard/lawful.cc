/* The lawful ways in which a Linux program leaves the path of calls and returns. Each prints its name if it worked. */
#include <alloca.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <ucontext.h>
#include <unistd.h>

#include <stdexcept>

#define APART __attribute__((noipa))

static char *self;
static volatile int count;

/* Calls `last` from so many frames down. */
APART static int descend(int depth, void (*last)()) {
  volatile char frame[48];
  frame[0] = 1;
  if (depth == 0) last();
  else descend(depth - 1, last);
  return frame[0];
}

static sigjmp_buf place;
static void jump_back() { siglongjmp(place, 1); }

static bool long_jumps() {
  for (count = 0; count < 20; count++)
    if (!sigsetjmp(place, 1)) return descend(count, jump_back), false;
  return true;
}

struct Counted {
  ~Counted() { count++; }
};

APART static void rethrow(int depth) {
  Counted counted;
  try {
    if (depth == 0) descend(3, [] { throw std::runtime_error("thrown"); });
    rethrow(depth - 1);
  } catch (const std::exception &) {
    throw;
  }
}

static bool exceptions() {
  for (int depth = 0; depth < 4; depth++) try {
      rethrow(depth);
    } catch (const std::runtime_error &) {
    }
  return count == 1 + 2 + 3 + 4;
}

static void handle(int number, void (*handler)(int), int flags = 0) {
  struct sigaction action = {};
  action.sa_handler = handler;
  action.sa_flags = flags;
  sigaction(number, &action, nullptr);
}

static bool signals() {
  static char other_stack[1 << 16];
  stack_t stack = {other_stack, 0, sizeof other_stack};
  sigaltstack(&stack, nullptr);
  handle(SIGUSR1, [](int) { raise(SIGUSR2), count++; });
  handle(SIGUSR2, [](int) { descend(2, [] { count++; }); }, SA_ONSTACK);
  for (int depth = 0; depth < 3; depth++) descend(depth, [] { raise(SIGUSR1); });
  handle(SIGUSR2, [](int) { jump_back(); }, SA_ONSTACK);
  if (!sigsetjmp(place, 1)) raise(SIGUSR1);

  handle(SIGALRM, [](int) { count++; });
  itimerval often = {{0, 2000}, {0, 2000}}, never = {};
  setitimer(ITIMER_REAL, &often, nullptr);
  while (count < 9) descend(5, [] {});
  return setitimer(ITIMER_REAL, &never, nullptr) == 0;
}

static ucontext_t home, away;

/* Every other coroutine is left unfinished, and the next one takes over its stack. */
static bool contexts() {
  static char stack[1 << 16];
  void (*const bodies[])() = {[] { descend(4, [] { count++, swapcontext(&away, &home); }); },
                              [] { count++, swapcontext(&away, &home), descend(2, [] { count++; }); }};
  for (int round = 0; round < 4; round++) {
    getcontext(&away);
    away.uc_stack = {stack, 0, sizeof stack};
    away.uc_link = &home;
    makecontext(&away, bodies[round % 2], 0);
    swapcontext(&home, &away);
    if (round % 2) swapcontext(&home, &away);
  }
  return count == 6;
}

static bool threads() {
  void *(*const bodies[])(void *) = {
      [](void *) -> void * { Counted counted; return descend(3, [] { for (;;) pause(); }), nullptr; },
      [](void *) -> void * { Counted counted; return descend(5, [] { pthread_exit(nullptr); }), nullptr; },
      [](void *) -> void * { Counted counted; return descend(4, [] { sched_yield(); }), nullptr; }};
  for (int round = 0; round < 6; round++) {
    pthread_t thread;
    pthread_create(&thread, nullptr, bodies[round % 3], nullptr);
    if (round % 3 == 0) usleep(1000), pthread_cancel(thread);
    pthread_join(thread, nullptr);
  }
  return count == 6;
}

static bool ends_well(pid_t child) {
  int status;
  return waitpid(child, &status, 0) == child && status == 0;
}

static pid_t child;

static bool forks() {
  for (int depth = 0; depth < 4; depth++) {
    descend(depth, [] { child = fork(); });
    if (child == 0) descend(6 - depth, [] { _exit(0); });
    if (!ends_well(child)) return false;
  }
  return true;
}

static bool vforks() {
  pid_t first = vfork();
  if (first == 0) execl(self, self, "quit", nullptr), _exit(1);
  pid_t second = vfork();
  if (second == 0) _exit(0);
  char *arguments[] = {self, self, nullptr};
  return ends_well(first) && ends_well(second) && !posix_spawn(&child, self, 0, 0, arguments, 0) && ends_well(child);
}

APART static int pick(int choice, int (*next)(int)) {
  switch (choice) {
    case 0: return next(1);
    case 1: return count += 2;
    case 2: return count *= 3;
    case 3: return pick(0, next);
    case 4: return count -= 1;
    case 5: return atoi("5");
    default: return 0;
  }
}

static bool tail_calls_and_tables() {
  int sum = 0;
  for (int choice = 0; choice < 7; choice++) sum += pick(choice, abs);
  return sum == 1 + 2 + 6 + 1 + 5 + 5;
}

APART static int grow(int size) {
  volatile char large[70000];
  large[0] = 1;
  for (int round = 1; round < 3; round++) {
    char varying[size * round];
    large[0] += snprintf(varying, sizeof varying, "%d", size);
  }
  return large[0] + strlen(strcpy((char *)alloca(size), "ab"));
}

static bool growing_frames() { return grow(100) == 9; }

static bool made_code() {
  const unsigned code[] = {0x02a00513 /* li a0, 42 */, 0x00008067 /* ret */};
  char *page = (char *)mmap(nullptr, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  memcpy(page, code, sizeof code);
  mprotect(page, 4096, PROT_READ | PROT_EXEC);
  __builtin___clear_cache(page, page + sizeof code);
  return ((int (*)())page)() == 42;
}

#define TRY(way) (count = 0, printf("%s\n", way() ? #way : "FAILED"), fflush(stdout))

int main(int argc, char **argv) {
  if (argc > 1) return 0;
  self = argv[0];
  TRY(long_jumps), TRY(exceptions), TRY(signals), TRY(contexts), TRY(threads), TRY(forks), TRY(vforks);
  TRY(tail_calls_and_tables), TRY(growing_frames), TRY(made_code);
}
