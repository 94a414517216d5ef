/* The state in which a kernel finds its hart, and the traps that it sees. */
#include "kernel.h"

enum { GVA = 1 << 6, SPV = 1 << 7, SPVP = 1 << 8 };

/* Goes on in the mode that SPP and SPV name. */
#define LOWER "lla t0, 4f\n csrw sepc, t0\n sret\n 4:"
#define MISALIGNED "2: lr.w t0, (a0)"

static void next_mode(Word status) { write_csr(sstatus, (read_csr(sstatus) & ~(SPP | SPIE)) | status); }

static void check_trap(Word tval, Word status) {
  check(read_csr(sepc), trap_pc);
  check(read_csr(stval), tval);
  check(read_csr(sstatus) & (SPP | SPIE | SIE), status);
}

static void protection(void) {
  check(trap_of("2: lw t0, (a0)", FIRMWARE), 5), check_trap(FIRMWARE, SPP);
  check(trap_of("2: sw t0, (a0)", FIRMWARE + 0xfffc), 7);
  check(trap_of("2: jr a0", FIRMWARE), 1);
  check(trap_of("2: lw t0, (a0)", FIRMWARE + 0x10000), NO_TRAP);
  check(trap_of("2: sw t0, (a0)", 0x2000000), 7);
  check(trap_of("2: lb t0, 5(a0)", UART), NO_TRAP);
  check(trap_of("2: csrr t0, mstatus", 0), 2), check_trap(0x300022f3, SPP);
}

static void user_mode(void) {
  next_mode(0), check(trap_of(LOWER "rdtime t0\n 2: ecall", 0), 8), check_trap(0, 0);
  next_mode(SPIE), check(trap_of(LOWER MISALIGNED, ODD), 4), check_trap(ODD, SPIE);
  check(trap_of("csrsi sstatus, 2\n" MISALIGNED, ODD), 4), check_trap(ODD, SPP | SPIE);
}

static void legacy_mask(void) {
  check(trap_of("li a7, 4\n 2: ecall", FIRMWARE), 5), check_trap(FIRMWARE, SPP);
  start_paging(0);
  check(trap_of("li a7, 5\n 2: ecall", 0x40000000), 13), check_trap(0x40000000, SPP);
  write_csr(satp, 0);
}

static void guests(void) {
  for (Word mode = 0; mode <= SPP; mode += SPP) {
    write_csr(hstatus, SPV | (mode ? 0 : SPVP)), next_mode(mode);
    check(trap_of(LOWER MISALIGNED, ODD), 4), check_trap(ODD, mode);
    check(read_csr(hstatus) & (GVA | SPV | SPVP), GVA | SPV | (mode ? SPVP : 0));
  }
  check(trap_of(MISALIGNED, ODD), 4);
  check(read_csr(hstatus) & (GVA | SPV | SPVP), SPVP);

  /* The guest's own handler, at label 5, calls the hypervisor. */
  write_csr(hedeleg, 1 << 4);
  for (Word mode = 0; mode <= SPP; mode += SPP) {
    write_csr(hstatus, SPV), write_csr(vsstatus, SIE), next_mode(mode);
    check(trap_of("lla t0, 5f\n csrw vstvec, t0\n" LOWER MISALIGNED "\n ebreak\n .balign 4\n 5: ecall", ODD), 10);
    check(read_csr(vscause), 4);
    check(read_csr(vsepc), trap_pc);
    check(read_csr(vstval), ODD);
    check(read_csr(vsstatus) & (SPP | SPIE | SIE), mode | SPIE);
  }
}

/* It prints what it may use. */
static void extensions(void) {
  if (trap_of("2: .insn r 0x53, 0, 0x78, x0, x0, x0", 0) == NO_TRAP) print("f ");
  if (trap_of("2: csrr t0, vlenb", 0) == NO_TRAP) print("v ");
  if (trap_of("2: rdcycle t0\n rdinstret t0", 0) == NO_TRAP) print("zicntr ");
  if (trap_of("2: .insn i 0x0f, 2, x0, a0, 4\n .insn i 0x0f, 2, x0, a0, 0", stacks[7]) == NO_TRAP) print("zicbo ");
  if (trap_of("2: csrr t0, senvcfg", 0) == NO_TRAP) print("senvcfg ");
  if (trap_of("2: csrr t0, stimecmp", 0) == NO_TRAP) print("sstc ");
  write_csr(sie, -1);
  check(read_csr(sie) & 0x222, 0x222);
  if (read_csr(sie) >> 13 & 1 && trap_of("2: csrr t0, scountovf", 0) == NO_TRAP) print("sscofpmf ");
  write_csr(sie, 0);
}

void test(Word hart, const void *tree) {
  check(read_csr(satp), 0);
  check(read_csr(sie), 0);
  check(read_csr(sip), 0);
  extensions();
  protection();
  user_mode();
  legacy_mask();
  if (HYPERVISOR) guests();
}
