// Shadow stacks and landing pads, in a program whose C library has neither. The instructions are given as words.
#include "check.h"
#include <ucontext.h>

#ifdef DRAFT
#define SSPUSH_RA ".word 0x81c0c073\n"
#define CHECK_RA ".word 0x81c042f3, 0x8a12c073\n"  // sspop t0, and sschkra
#define SSP "0x020"
#else
#define SSPUSH_RA ".word 0xce104073\n"
#define CHECK_RA ".word 0xcdc0c073\n"  // sspopchk ra
#define SSP "0x011"
#endif

enum { GET_SHADOW_STACK = 74, SET_SHADOW_STACK, LOCK_SHADOW_STACK, GET_CFI = 80, SET_CFI };
enum { CFI_ENABLE = 1, CFI_DISABLE = 2, CFI_LOCK = 4, MAP_SHADOW_STACK = 453, CPERR = 10 };

// It returns to where it was called from, plus `error`.
void checked_return(long error);
__asm__("checked_return:\n" SSPUSH_RA "add ra, ra, a0\n" CHECK_RA "ret\n");

static uint64_t *ssp(void) {
  uint64_t *value;
  __asm__ volatile("csrr %0, " SSP : "=r"(value));
  return value;
}

static void exit_with_code(int number, siginfo_t *info, void *context) { _exit(info->si_code); }

static uint64_t *outer;

static void look_at_token(int number, siginfo_t *info, void *context) {
  // The first extension's header is in the last 8 bytes of the floating-point state.
  uint32_t *header = (uint32_t *)((char *)&((ucontext_t *)context)->uc_mcontext + 256 + 520);
  // Vector state comes before the token, if the C library has used vectors.
  if (header[0] == 0x53465457) header += header[1] / sizeof *header;
  uint64_t **saved = (uint64_t **)(header + 2);
  CHECK(ssp() == outer - 1 && *ssp() == (uint64_t)outer);
  CHECK(header[0] == 0x9487 && header[1] == 16 && *saved == ssp());
  if (number == SIGUSR2) --*saved;
}

static void *in_thread(void *unused) {
  checked_return(0);
  return ssp();
}

static void shadow_stacks(void) {
  long status = -1;
  checked_return(0);
  CHECK(prctl(GET_SHADOW_STACK, &status, 0, 0, 0) == 0 && status == 0);
  FAILS(prctl(LOCK_SHADOW_STACK, 0, 0, 0, 0), EINVAL);
  FAILS(prctl(SET_SHADOW_STACK, 3, 0, 0, 0), EINVAL);
  CHECK(prctl(SET_SHADOW_STACK, 1, 0, 0, 0) == 0 && prctl(GET_SHADOW_STACK, &status, 0, 0, 0) == 0 && status == 1);
  outer = ssp();
  checked_return(0);
  CHECK(ssp() == outer && outer[-1] != 0);
  CHECK(IN_CHILD(checked_return(0)) == 0 && IN_CHILD(checked_return(2)) == CPERR);
  CHECK(IN_CHILD(*(volatile uint64_t *)(outer - 1) = 0) == SEGV_ACCERR);
  FAILS(getcwd((char *)outer - 99, 99) - 1, EFAULT);

  on(SIGUSR1, look_at_token, 0);
  on(SIGUSR2, look_at_token, 0);
  CHECK(raise(SIGUSR1) == 0 && ssp() == outer && outer[-1] == 0);
  CHECK(IN_CHILD(raise(SIGUSR2)) == SI_KERNEL);

  pthread_t thread;
  void *other;
  CHECK(pthread_create(&thread, NULL, in_thread, NULL) == 0 && pthread_join(thread, &other) == 0);
  CHECK(other && other != outer && ssp() == outer);

  uint64_t *mapped = (uint64_t *)syscall(MAP_SHADOW_STACK, NULL, PAGE, 1);
  CHECK(mapped[511] == (uint64_t)(mapped + 512) && mapped[0] == 0 && munmap(mapped, PAGE) == 0);
  FAILS(syscall(MAP_SHADOW_STACK, NULL, 4, 1), ENOSPC);
  FAILS(syscall(MAP_SHADOW_STACK, NULL, PAGE, 2), EINVAL);

  CHECK(IN_CHILD(prctl(SET_SHADOW_STACK, 0, 0, 0, 0); checked_return(0); _exit(prctl(SET_SHADOW_STACK, 1, 0, 0, 0))) == 0);
  CHECK(prctl(LOCK_SHADOW_STACK, 0, 0, 0, 0) == 0);
  FAILS(prctl(SET_SHADOW_STACK, 0, 0, 0, 0), EINVAL);
}

// While landing pads are on, no code of the C library's can run.
static inline __attribute__((always_inline)) long raw(long number, long first, long second, long third) {
  register long a0 __asm__("a0") = first, a1 __asm__("a1") = second, a2 __asm__("a2") = third;
  register long a3 __asm__("a3") = 0, a4 __asm__("a4") = 0, a7 __asm__("a7") = number;
  __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a3), "r"(a4), "r"(a7) : "memory");
  return a0;
}

static void lock_pads(void) {
  long state = 0;
  raw(SYS_prctl, SET_CFI, 0, CFI_ENABLE | CFI_LOCK);
  raw(SYS_prctl, GET_CFI, 0, (long)&state);
  raw(SYS_exit_group, raw(SYS_prctl, SET_CFI, 0, CFI_DISABLE) == -EINVAL ? state : 0, 0, 0);
}

static void jump_to_no_pad(void) {
  signal(SIGSEGV, SIG_DFL);
  raw(SYS_prctl, SET_CFI, 0, CFI_ENABLE);
  __asm__ volatile("lla a5, 1f; jr a5; 1: nop" ::: "a5");
  raw(SYS_exit_group, 0, 0, 0);
}

int main(void) {
  long state;
  on(SIGSEGV, exit_with_code, 0);
  shadow_stacks();
  CHECK(prctl(GET_CFI, 0, &state, 0, 0) == 0 && state == CFI_DISABLE);
  FAILS(prctl(SET_CFI, 0, CFI_ENABLE | CFI_DISABLE, 0, 0), EINVAL);
  FAILS(prctl(SET_CFI, 1, CFI_ENABLE, 0, 0), EINVAL);
  CHECK(IN_CHILD(lock_pads()) == (CFI_ENABLE | CFI_LOCK));
  CHECK(IN_CHILD(jump_to_no_pad()) == -SIGSEGV);
  return done();
}
