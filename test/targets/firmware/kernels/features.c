/* FWFT. It prints the features that it finds, and checks what each one does. */
#include "kernel.h"

enum { MISALIGNED, LANDING_PAD, SHADOW_STACK, DOUBLE_TRAP, AD_UPDATING, PMLEN };
enum { LOCK = 1, ILLEGAL = 2, LOAD_MISALIGNED = 4, LOAD_PAGE_FAULT = 13, SOFTWARE_CHECK = 18 };

static Result get(Word feature) { return sbi(FWFT, 1, feature); }
static long set(Word feature, Word value, Word flags) { return sbi(FWFT, 0, feature, value, flags).error; }

static Word jump_without_pad(void) { return trap_of("lla t1, 2f\n jr t1\n .balign 4\n 2: nop", 0); }
static Word read_ssp(void) { return DRAFT ? trap_of("2: csrr t0, 0x020", 0) : trap_of("2: csrr t0, 0x011", 0); }

static Word load_unaccessed(void) {
  start_paging(0);
  return trap_of("2: lw t0, (a0)", ALIAS(root));
}

static Word load_tagged(void) { return trap_of("2: lw t0, (a0)", (Word)root | 1ul << (__riscv_xlen - 2)); }
static Word misaligned_atomic(void) { return trap_of("2: lr.w t0, (a0)", ODD); }

/* Inlined, as the actions have no landing pads. */
__attribute__((always_inline))
static void try_feature(const char *name, Word feature, Word on, Word (*action)(void), Word trap_off, Word trap_on) {
  if (get(feature).error == NOT_SUPPORTED) return check(set(feature, on, 0), NOT_SUPPORTED);
  print(name);
  check(get(feature).value, 0);
  check(action(), trap_off);
  check(set(feature, 2, 0), INVALID_PARAM);
  check(set(feature, on | 1ul << (__riscv_xlen - 1), 0), INVALID_PARAM);
  check(set(feature, on, 2), INVALID_PARAM);
  check(set(feature | HIGH_BITS, on, 0), 0);
  check(get(feature).value, on);
  check(action(), trap_on);
  check(set(feature, 0, LOCK), 0);
  check(set(feature, on, 0), LOCKED);
  check(get(feature).value, 0);
  check(action(), trap_off);
}

void test(Word hart, const void *tree) {
  static const Word UNKNOWN[] = {6, 0x3fffffff, 0x40000000, 0x80000000, 0xffffffff};
  for (int n = 0; n < 5; n++) {
    check(get(UNKNOWN[n]).error, DENIED);
    check(get(UNKNOWN[n]).value, 0);
    check(set(UNKNOWN[n], 0, 0), DENIED);
  }
  check(get(DOUBLE_TRAP).error, NOT_SUPPORTED);

  /* The kernel sees this trap either way. */
  try_feature("misaligned ", MISALIGNED, 1, misaligned_atomic, LOAD_MISALIGNED, LOAD_MISALIGNED);
  try_feature("landing-pad ", LANDING_PAD, 1, jump_without_pad, NO_TRAP, DRAFT ? ILLEGAL : SOFTWARE_CHECK);
  try_feature("shadow-stack ", SHADOW_STACK, 1, read_ssp, ILLEGAL, NO_TRAP);
  try_feature("a-and-d ", AD_UPDATING, 1, load_unaccessed, LOAD_PAGE_FAULT, NO_TRAP);
  start_paging(0);
  try_feature("pointer-masking ", PMLEN, 7, load_tagged, LOAD_PAGE_FAULT, NO_TRAP);
}
