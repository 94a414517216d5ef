/* The calls of SBI 0.1. Each has an extension number of its own, and answers in a0 alone. */
#include "firmware.h"

enum {
  SET_TIMER,
  CONSOLE_PUTCHAR,
  CONSOLE_GETCHAR,
  CLEAR_IPI,
  SEND_IPI,
  REMOTE_FENCE_I,
  REMOTE_SFENCE_VMA,
  REMOTE_SFENCE_VMA_ASID,
  SHUTDOWN,
};

/* Loads a byte as the caller would. If that faults, mcause and mtval say how. */
static bool load_as_kernel(uintptr_t address, uintptr_t *byte) {
  uintptr_t status = read_csr(mstatus), vector = read_csr(mtvec);
  intptr_t loaded = -1;
  __asm__ volatile("lla t0, 1f\n"
                   "csrw mtvec, t0\n"
                   "csrs mstatus, %[mprv]\n"
                   "lbu %[loaded], (%[address])\n"
                   "1: csrw mstatus, %[status]\n"
                   "csrw mtvec, %[vector]"
                   : [loaded] "+&r"(loaded)
                   : [address] "r"(address), [mprv] "r"((uintptr_t)STATUS_MPRV),
                     [status] "r"(status), [vector] "r"(vector)
                   : "t0", "memory");
  *byte = loaded;
  return loaded >= 0;
}
_Static_assert(MAX_HARTS <= 8, "the first byte of a mask names every hart");

static intptr_t serve(uintptr_t call, const uintptr_t *args, HartSet harts) {
  switch (call) {
    case SET_TIMER: set_timer(args); break;
    case CONSOLE_PUTCHAR: put_char(args[0]); break;
    case CONSOLE_GETCHAR: return get_char();
    case CLEAR_IPI:
      if (!(read_csr(mip) & SSI)) break;
      clear_csr(mip, SSI);
      return 1;
    case SEND_IPI: send_ipis(harts); break;
    case REMOTE_FENCE_I: remote_fence(harts, FENCE_I); break;
    case REMOTE_SFENCE_VMA:
    case REMOTE_SFENCE_VMA_ASID: remote_fence(harts, SFENCE_VMA); break;
    case SHUTDOWN: power(POWER_OFF);
  }
  return SUCCESS;
}

void serve_legacy_call(Frame *frame) {
  uintptr_t call = frame->a[7], pc = read_csr(mepc);
  /* The calls for other harts take the virtual address of a mask. Kernels pass a null pointer for all harts. */
  HartSet harts = board.harts;
  bool has_mask = call >= SEND_IPI && call <= REMOTE_SFENCE_VMA_ASID && frame->a[0] != 0;
  if (has_mask && !load_as_kernel(frame->a[0], &harts)) return redirect_trap(pc);
  write_csr(mepc, pc + 4);
  frame->a[0] = serve(call, frame->a, harts);
}
