/*
 * What one hart asks of others: interrupts (IPI) and fences (RFENCE). The sender raises a flag and the target's machine
 * software interrupt, and the target lowers both. A fence covers all addresses and address spaces.
 */
#include "firmware.h"

static volatile bool ipi_wanted[MAX_HARTS];

/* By sender. It waits for all its targets, so it has one request at a time. */
static volatile struct {
  enum Fence kind;
  uintptr_t hgatp;
  bool wanted[MAX_HARTS];
} fences[MAX_HARTS];

void local_fence(enum Fence kind) {
  if (kind == FENCE_I && has.fence_i) execute(WITH(zifencei, "fence.i"));
  if (kind == SFENCE_VMA) execute("sfence.vma");
  if (kind == HFENCE_GVMA) execute(WITH(h, "hfence.gvma"));
  if (kind == HFENCE_VVMA) execute(WITH(h, "hfence.vvma"));
}

static void fence_for(unsigned sender) {
  enum Fence kind = fences[sender].kind;
  if (kind != HFENCE_VVMA) return local_fence(kind);
  /* This one applies to the VMID in hgatp, which must be the sender's. */
  uintptr_t own = read_csr(hgatp);
  write_csr(hgatp, fences[sender].hgatp);
  local_fence(kind);
  write_csr(hgatp, own);
}

void serve_requests(void) {
  unsigned self = this_hart();
  set_msip(self, false);
  if (ipi_wanted[self]) {
    ipi_wanted[self] = false;
    fence();
    set_csr(mip, SSI);
  }
  for (unsigned sender = 0; sender < MAX_HARTS; sender++) {
    if (!fences[sender].wanted[self]) continue;
    fence();
    fence_for(sender);
    fence();
    fences[sender].wanted[self] = false;
  }
}

/* Raises the flag of each of `harts` that is running, and interrupts it. */
static void ask(HartSet harts, volatile bool *flags) {
  fence();
  for (unsigned id = 0; id < MAX_HARTS; id++) {
    if (!includes(harts, id) || !is_running(id)) continue;
    flags[id] = true;
    set_msip(id, true);
  }
}

void send_ipis(HartSet harts) {
  unsigned self = this_hart();
  ask(harts & ~(1u << self), ipi_wanted);
  if (includes(harts, self)) set_csr(mip, SSI);
}

void remote_fence(HartSet harts, enum Fence kind) {
  unsigned self = this_hart();
  fences[self].kind = kind;
  if (kind == HFENCE_VVMA) fences[self].hgatp = read_csr(hgatp);
  ask(harts & ~(1u << self), fences[self].wanted);
  if (includes(harts, self)) local_fence(kind);
  for (unsigned id = 0; id < MAX_HARTS; id++) {
    while (fences[self].wanted[id]) {
      /* The target may be waiting for this hart in the same way. */
      if (read_csr(mip) & MSI) serve_requests();
      pause();
    }
  }
  fence();
}

/* The harts that a mask and its base name. False if one of them does not exist. */
static bool read_hart_list(const uintptr_t *args, HartSet *harts) {
  uintptr_t mask = args[0], base = args[1];
  if (base == UINTPTR_MAX) {
    *harts = board.harts;
    return true;
  }
  if (base >= MAX_HARTS) {
    *harts = 0;
    return mask == 0;
  }
  *harts = mask << base;
  return !(mask & ~(board.harts >> base));
}

Result ipi_extension(uintptr_t function, const uintptr_t *args) {
  HartSet harts;
  if (function != 0) return failure(ERR_NOT_SUPPORTED);
  if (!read_hart_list(args, &harts)) return failure(ERR_INVALID_PARAM);
  send_ipis(harts);
  return success(0);
}

Result fence_extension(uintptr_t function, const uintptr_t *args) {
  static const enum Fence KINDS[] = {
      FENCE_I, SFENCE_VMA, SFENCE_VMA, HFENCE_GVMA, HFENCE_GVMA, HFENCE_VVMA, HFENCE_VVMA,
  };
  HartSet harts;
  if (function >= sizeof KINDS / sizeof *KINDS) return failure(ERR_NOT_SUPPORTED);
  if (KINDS[function] >= HFENCE_GVMA && !has.hypervisor) return failure(ERR_NOT_SUPPORTED);
  if (!read_hart_list(args, &harts)) return failure(ERR_INVALID_PARAM);
  remote_fence(harts, KINDS[function]);
  return success(0);
}
