/* Finds what the harts have, and hands one to the kernel. */
#include "firmware.h"

struct Has has;

enum { PMP_RWX = 7, PMP_NAPOT = 3 << 3, COUNTERS_CY_TM_IR = 7 };

static bool has_letter(char extension) { return read_csr(misa) >> (extension - 'A') & 1; }

/* What menvcfg holds after a write of `value`. */
static uint64_t try_envcfg(uint64_t value) {
  if (!has.envcfg) return 0;
  write_csr64(menvcfg, value);
  return read_csr64(menvcfg);
}

void probe_hart(void) {
  has.hypervisor = has_letter('H');
  has.fence_i = runs(WITH(zifencei, "fence.i"));
  has.time = has_csr(time);
  has.pmp = has_csr(pmpcfg0);
  has.stateen = has_csr(mstateen0);
  has.envcfg = has_csr(menvcfg);
  has.envcfg_bits = try_envcfg(-1);
  has.pmlen_7 = try_envcfg(ENVCFG_PMLEN_7) == ENVCFG_PMLEN_7;
  has.pmlen_16 = try_envcfg(ENVCFG_PMLEN_16) == ENVCFG_PMLEN_16;

  /* Of the draft's bits, this one has no other meaning. */
  set_csr(mstatus, DRAFT_STATUS_MPELP);
  has.draft_cfi = read_csr(mstatus) & DRAFT_STATUS_MPELP;
}

static uintptr_t napot(uintptr_t start, uintptr_t size) { return (start | (size / 2 - 1)) >> 2; }

/* The kernel may reach all but the firmware and the CLINT. */
static void protect_memory(void) {
  write_csr(pmpaddr0, napot((uintptr_t)firmware_start, firmware_end - firmware_start));
  write_csr(pmpaddr1, napot(board.clint, CLINT_SIZE));
  write_csr(pmpaddr2, -1);
  write_csr(pmpcfg0, PMP_NAPOT | (board.clint ? PMP_NAPOT : 0) << 8 | (PMP_NAPOT | PMP_RWX) << 16);
}

bool is_kernel_ram(uint64_t start, uint64_t size) {
  if (start < (uintptr_t)firmware_end && start + size > (uintptr_t)firmware_start) return false;
  for (const Range *ram = board.ram; ram < board.ram + board.ram_ranges; ram++) {
    if (start >= ram->start && size <= ram->size && start - ram->start <= ram->size - size) return true;
  }
  return false;
}

/* The kernel gets every exception that the firmware has no use for. features.c decides on the misaligned ones. */
static void delegate_traps(void) {
  uintptr_t kept = BIT(ECALL_FROM_S) | BIT(ECALL_FROM_M) | (has.time ? 0 : BIT(ILLEGAL_INSTRUCTION));
  write_csr(medeleg, ~kept);
  write_csr(mideleg, SSI | STI | SEI | LCOFI);
}

/* Opens all state to S-mode, which decides for the modes below it. */
static void enable_state(void) {
  write_csr64(mstateen0, -1);
  write_csr64(mstateen1, -1);
  write_csr64(mstateen2, -1);
  write_csr64(mstateen3, -1);
  write_csr(sstateen0, 0);
  if (has.hypervisor) write_csr64(hstateen0, 0);
}

/* Gives the hart the state in which a kernel finds it, whatever it did before. */
void set_up_hart(void) {
  write_csr(mstatus, (has_letter('F') ? STATUS_FS : 0) | (has_letter('V') ? STATUS_VS : 0));
#if __riscv_xlen == 32
  (void)runs("csrw mstatush, zero");
#endif
  write_csr(mcounteren, -1);
  write_csr(scounteren, COUNTERS_CY_TM_IR);
  if (has_csr(mcountinhibit)) write_csr(mcountinhibit, ~COUNTERS_CY_TM_IR);
  if (has.stateen) enable_state();
  if (has.pmp) protect_memory();
  delegate_traps();
  reset_features();

  if (has_sstc()) write_csr64(stimecmp, -1);
  clear_csr(mip, SSI | STI | LCOFI);
  write_csr(mie, MSI);
  local_fence(FENCE_I);
  local_fence(SFENCE_VMA);
}

/* Makes the coming mret go to `address` in S-mode, with paging and interrupts off. The result is for a0 and a1. */
Result enter_kernel(uintptr_t address, uintptr_t argument) {
  clear_csr(mstatus, STATUS_MPP | STATUS_SIE);
  set_csr(mstatus, STATUS_MPP_S);
  write_csr(mepc, address);
  write_csr(satp, 0);
  write_csr(sie, 0);
  write_csr(sscratch, 0);
  write_csr(stvec, 0);
  return (Result){this_hart(), argument};
}

/* A hart without atomics is taken to be alone. */
void lock(volatile int *held) {
  if (!has_letter('A')) return;
  for (int was_held;; pause()) {
    __asm__ volatile(WITH(a, "amoswap.w.aq %0, %2, %1") : "=r"(was_held), "+A"(*held) : "r"(1) : "memory");
    if (!was_held) return;
  }
}

void unlock(volatile int *held) {
  fence();
  *held = 0;
}
