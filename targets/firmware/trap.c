/* Every trap that reaches M-mode. An exception that the firmware cannot serve goes on to the kernel. */
#include "firmware.h"

#define INTERRUPT BIT(__riscv_xlen - 1)

/* An RV32 hart that is older than mstatush has no bits there. */
static uint64_t read_status(void) { return has.envcfg || has.hypervisor ? read_csr64(mstatus) : read_csr(mstatus); }

static void write_status(uint64_t status) {
  if (has.envcfg || has.hypervisor) write_csr64(mstatus, status);
  else write_csr(mstatus, status);
}

static uint64_t with_bit(uint64_t word, uint64_t bit, bool set) { return set ? word | bit : word & ~bit; }

static uint64_t mpelp(void) { return has.draft_cfi ? DRAFT_STATUS_MPELP : STATUS_MPELP; }

/* `status`, which is mstatus or vsstatus, as it would be had its mode taken the trap that `mstatus` tells of. */
static uint64_t after_trap(uint64_t status, uint64_t mstatus) {
  status = with_bit(status, STATUS_SPP, mstatus & STATUS_MPP_S);
  status = with_bit(status, STATUS_SPIE, status & STATUS_SIE);
  status = with_bit(status, has.draft_cfi ? DRAFT_STATUS_SPELP : STATUS_SPELP, mstatus & mpelp());
  return status & ~STATUS_SIE;
}

static void tell_hypervisor(uint64_t mstatus) {
  uintptr_t hstatus = read_csr(hstatus);
  hstatus = with_bit(hstatus, HSTATUS_GVA, mstatus & STATUS_GVA);
  hstatus = with_bit(hstatus, HSTATUS_SPV, mstatus & STATUS_MPV);
  if (mstatus & STATUS_MPV) hstatus = with_bit(hstatus, HSTATUS_SPVP, mstatus & STATUS_MPP_S);
  write_csr(hstatus, hstatus);
  write_csr(htval, read_csr(mtval2));
  write_csr(htinst, read_csr(mtinst));
}

/* Does what the hart would have done, had the exception in mcause and mtval been delegated. */
void redirect_trap(uintptr_t pc) {
  uintptr_t cause = read_csr(mcause), tval = read_csr(mtval), vector;
  uint64_t mstatus = read_status();
  if (mstatus & STATUS_MPV && read_csr(hedeleg) >> cause & 1) {
    write_csr(vsepc, pc);
    write_csr(vscause, cause);
    write_csr(vstval, tval);
    write_csr(vsstatus, after_trap(read_csr(vsstatus), mstatus));
    vector = read_csr(vstvec);
  } else {
    write_csr(sepc, pc);
    write_csr(scause, cause);
    write_csr(stval, tval);
    if (has.hypervisor) tell_hypervisor(mstatus);
    mstatus = after_trap(mstatus, mstatus) & ~STATUS_MPV;
    vector = read_csr(stvec);
  }
  write_status((mstatus & ~mpelp()) | STATUS_MPP_S);
  write_csr(mepc, vector & ~3ul);
}

/* Kernels count on rdtime and rdtimeh, even where the harts lack Zicntr. */
static bool emulate_rdtime(Frame *frame) {
  enum { RD_SHIFT = 7, RD_MASK = 31 };
  const uintptr_t RDTIME = 0xc0102073, RDTIMEH = 0xc8102073;
  uintptr_t instruction = read_csr(mtval), opcode = instruction & ~(RD_MASK << RD_SHIFT);
  bool high = __riscv_xlen == 32 && opcode == RDTIMEH;
  if ((opcode != RDTIME && !high) || !board.clint || read_status() & STATUS_MPV) return false;
  uint64_t time = read_mtime();
  frame->x[instruction >> RD_SHIFT & RD_MASK] = high ? time >> 32 : time;
  write_csr(mepc, read_csr(mepc) + 4);
  return true;
}

static void pass_timer_on(void) {
  clear_csr(mie, MTI);
  set_csr(mip, STI);
}

void handle_trap(Frame *frame) {
  uintptr_t cause = read_csr(mcause);
  if (cause == ECALL_FROM_S) return serve_call(frame);
  /* No other interrupts are enabled. */
  if (cause & INTERRUPT) return 1u << (cause & ~INTERRUPT) == MSI ? serve_requests() : pass_timer_on();
  if ((read_csr(mstatus) & STATUS_MPP) == STATUS_MPP) panic("it took a trap of its own at", read_csr(mepc));
  if (cause == ILLEGAL_INSTRUCTION && emulate_rdtime(frame)) return;
  redirect_trap(read_csr(mepc));
}
