/* The calls that need one hart. */
#include "kernel.h"

static void base(void) {
  static const Word PRESENT[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, BASE, TIME, IPI, RFENCE, HSM, SRST, DBCN, FWFT};
  check(sbi(BASE, 0, 0).value, 0x3000000);
  check(sbi(BASE, 1, 0).value > 11, 1);
  for (int function = 0; function <= 6; function++) check(sbi(BASE, function, 0).error, 0);
  for (unsigned n = 0; n < sizeof PRESENT / sizeof *PRESENT; n++) {
    check(sbi(BASE, 3, PRESENT[n]).value, 1);
    if (PRESENT[n] >= BASE) check(sbi(PRESENT[n], 7, 0).error, NOT_SUPPORTED);
  }
  check(sbi(BASE, 3, 9).value, 0);
  check(sbi(BASE, 3, 0x8000000).value, 0);
  check(sbi(9, 0, 0).error, NOT_SUPPORTED);
  check(sbi(0x8000000, 0, 0).error, NOT_SUPPORTED);
}

#define OTHERS "1,3,4,5,6,7,8,9,12,13,14,15,18,19,20,21,22,23,24,25,26,27,28,29,30,31"

/* Fills the registers with their numbers, makes a call, and gives the bits that changed. It keeps only sp and ra. */
Word changed_by_call(void);
__asm__("changed_by_call: csrw sscratch, ra\n"
        ".irp n," OTHERS "\n li x\\n, \\n\n .endr\n"
        "li a7, 0x10\n li a6, 0\n ecall\n addi a0, a7, -0x10\n or a0, a0, a6\n"
        ".irp n," OTHERS "\n addi x\\n, x\\n, -\\n\n or a0, a0, x\\n\n .endr\n"
        "csrr ra, sscratch\n ret");

static void registers(void) {
  register Word changed __asm__("a0");
  __asm__ volatile("call changed_by_call" : "=r"(changed) :
                   : "ra", "t0", "t1", "t2", "t3", "t4", "t5", "t6", "a1", "a2", "a3", "a4", "a5", "a6", "a7",
                     "s0", "s1", "s2", "s3", "s4", "s5", "s6", "s7", "s8", "s9", "s10", "s11");
  check(changed, 0);
  check(sbi(0, 0, -1, 0x1234).value, 0x1234);
}

static void timer(Word extension) {
  Word due = read_csr(time) + 20000;
  check(sbi(extension, 0, -1, -1).error, 0);
  check(read_csr(sip) & STI, 0);
  check(sbi(extension, 0, due, 0).error, 0);
  write_csr(sie, STI);
  while (!(read_csr(sip) & STI)) __asm__ volatile("wfi");
  check(read_csr(time) >= due, 1);
  check(trap_of("2: csrsi sstatus, 2\n j 2b", 0), 1ul << (__riscv_xlen - 1) | 5);
  /* Far ahead on either XLEN, and on RV32 only by its high half. */
  check(sbi(extension, 0, HIGH_BITS >> 8 & HIGH_BITS, 1).error, 0);
  check(read_csr(sip) & STI, 0);
}

static void console(void) {
  static char text[] = "written\n";
  Result written = sbi(DBCN, 0, 8, (Word)text, 0);
  check(written.error, 0);
  check(written.value, 8);
  check(sbi(DBCN, 2, 0x100 | '!').value, 0);
  check(sbi(DBCN, 0, 0, (Word)text, 0).value, 0);
  check(sbi(DBCN, 1, 8, (Word)text, 0).value, 0);
  check(text[0], 'w');
  check(legacy(2, 0), -1);
  for (int function = 0; function <= 1; function++) {
    check(sbi(DBCN, function, 1, FIRMWARE, 0).error, INVALID_PARAM);
    check(sbi(DBCN, function, 2, FIRMWARE + 0xffff, 0).error, INVALID_PARAM);
    check(sbi(DBCN, function, 2, RAM_END - 1, 0).error, INVALID_PARAM);
    check(sbi(DBCN, function, 1, UART, 0).error, INVALID_PARAM);
    check(sbi(DBCN, function, -1, (Word)text, 0).error, INVALID_PARAM);
    check(sbi(DBCN, function, 1, (Word)text, 1).error, INVALID_PARAM);
  }
  check(sbi(DBCN, 1, 1, RAM_END - 1, 0).error, 0);
}

static void reset(void) {
  check(sbi(SRST, 0, 3, 0).error, INVALID_PARAM);
  check(sbi(SRST, 0, 0xf0000000, 0).error, INVALID_PARAM);
  check(sbi(SRST, 0, 0, 2).error, INVALID_PARAM);
  check(sbi(SRST, 0, 1, 0xe0000000).error, INVALID_PARAM);
}

void test(Word hart, const void *tree) {
  check(hart, 0);
  check(*(const uint32_t *)tree, 0xedfe0dd0);
  base();
  registers();
  timer(TIME);
  timer(0);
  console();
  reset();
}
