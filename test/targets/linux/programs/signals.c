#include "check.h"
#include <fenv.h>
#include <ucontext.h>

static volatile int count;
static siginfo_t last;
static char order[8], *handler_sp;
static int ends[2];

static void note(int number, siginfo_t *info, void *context) {
  last = *info;
  handler_sp = __builtin_frame_address(0);
  order[count++ % 8] = info->si_value.sival_int;
}

static void mask(int how, int number) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, number);
  sigprocmask(how, &set, NULL);
}

static void soon(void) { setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 20000}}, NULL); }

static void sending(void) {
  sigset_t set;
  on(SIGUSR1, note, 0);
  CHECK(kill(getpid(), SIGUSR1) == 0 && count == 1 && last.si_code == SI_USER && last.si_pid == getpid());
  mask(SIG_BLOCK, SIGUSR1);
  raise(SIGUSR1), raise(SIGUSR1);
  CHECK(count == 1 && sigpending(&set) == 0 && sigismember(&set, SIGUSR1));
  mask(SIG_UNBLOCK, SIGUSR1);
  CHECK(count == 2 && last.si_code == SI_TKILL);

  count = 0;
  on(SIGRTMIN, note, 0);
  mask(SIG_BLOCK, SIGRTMIN);
  for (int value = 'a'; value <= 'c'; value++) sigqueue(getpid(), SIGRTMIN, (union sigval){value});
  mask(SIG_UNBLOCK, SIGRTMIN);
  CHECK(!memcmp(order, "abc", 3));

  mask(SIG_BLOCK, SIGUSR1);
  raise(SIGUSR1);
  sigemptyset(&set);
  FAILS(sigsuspend(&set), EINTR);
  CHECK(count == 4 && sigprocmask(SIG_BLOCK, NULL, &set) == 0 && sigismember(&set, SIGUSR1));
  FAILS(sigtimedwait(&set, NULL, &(struct timespec){0, 1000}), EAGAIN);
  CHECK(raise(SIGUSR1) == 0 && sigwaitinfo(&set, &last) == SIGUSR1 && count == 4);
  mask(SIG_UNBLOCK, SIGUSR1);

  FAILS(kill(getpid(), 65), EINVAL);
  FAILS(signal(SIGKILL, SIG_IGN), EINVAL);
  CHECK(IN_CHILD(on(SIGUSR1, note, SA_RESETHAND); raise(SIGUSR1); raise(SIGUSR1)) == -SIGUSR1);
  CHECK(IN_CHILD(signal(SIGTERM, SIG_IGN); raise(SIGTERM); raise(SIGWINCH)) == 0);
}

static void feed(int number, siginfo_t *info, void *context) { write(ends[1], "x", 1); }

static void interrupting(void) {
  struct timespec left;
  char byte;
  pipe(ends);
  on(SIGALRM, note, 0);
  soon();
  FAILS(read(ends[0], &byte, 1), EINTR);
  on(SIGALRM, feed, SA_RESTART);
  soon();
  CHECK(read(ends[0], &byte, 1) == 1);
  soon();
  FAILS(nanosleep(&(struct timespec){100, 0}, &left), EINTR);
  CHECK(left.tv_sec > 90 && left.tv_sec < 100);
}

static void clobber(int number, siginfo_t *info, void *context) {
  fesetround(FE_UPWARD);
  __asm__ volatile("fmv.d.x fa5, zero; fmv.d.x fa4, zero; li a5, -1" ::: "fa5", "fa4", "a5");
  count++;
}

// A signal may come between any two instructions, and must leave no trace.
static void preempting(void) {
  double sum = 0;
  long rounds = 0;
  on(SIGALRM, clobber, 0);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 200}, {0, 200}}, NULL);
  for (count = 0; count < 10; rounds++) sum += 0.5;
  setitimer(ITIMER_REAL, &(struct itimerval){}, NULL);
  CHECK(sum == rounds * 0.5 && fegetround() == FE_TONEAREST);
}

static void skip(int number, siginfo_t *info, void *context) {
  mcontext_t *saved = &((ucontext_t *)context)->uc_mcontext;
  CHECK(info->si_addr == (void *)saved->__gregs[REG_PC]);
  saved->__gregs[REG_PC] += 4;
  saved->__gregs[REG_A0] = number;
}

static int recurse(volatile int depth) { return depth < 0 ? 0 : recurse(depth + 1) * depth + depth; }
static void leave(int number, siginfo_t *info, void *context) { _exit(42); }

static void faulting(void) {
  register long a0 __asm__("a0");
  on(SIGILL, skip, 0);
  on(SIGTRAP, skip, 0);
  __asm__ volatile(".word 0xffffffff" : "=r"(a0));
  long first = a0;
  __asm__ volatile(".word 0x00100073" : "=r"(a0));
  long second = a0;
  CHECK(first == SIGILL && second == SIGTRAP);

  stack_t stack = {.ss_sp = malloc(65536), .ss_size = 65536};
  FAILS(sigaltstack(&(stack_t){.ss_size = 100}, NULL), ENOMEM);
  CHECK(sigaltstack(&stack, NULL) == 0);
  on(SIGUSR1, note, SA_ONSTACK);
  raise(SIGUSR1);
  CHECK((size_t)(handler_sp - (char *)stack.ss_sp) < stack.ss_size);
  CHECK(IN_CHILD(on(SIGSEGV, leave, SA_ONSTACK); recurse(0)) == 42);
}

static ucontext_t main_context, other;
static void coroutine(void) { count = 77; }

int main(void) {
  sending();
  interrupting();
  preempting();
  faulting();
  getcontext(&other);
  other.uc_stack = (stack_t){.ss_sp = malloc(65536), .ss_size = 65536}, other.uc_link = &main_context;
  makecontext(&other, coroutine, 0);
  CHECK(swapcontext(&main_context, &other) == 0 && count == 77);
  return done();
}
