/* Hart State Management. A stopped or suspended hart waits inside the call that stopped or suspended it. */
#include "firmware.h"

enum { HART_START, HART_STOP, HART_GET_STATUS, HART_SUSPEND };
enum State { STARTED = 0, STOPPED = 1, START_PENDING = 2, SUSPENDED = 4 };
#define RETENTIVE 0
#define NON_RETENTIVE 0x80000000

static volatile struct {
  enum State state;
  uintptr_t address, argument;
} harts[MAX_HARTS];

void init_hart_states(void) {
  for (unsigned id = 0; id < MAX_HARTS; id++) harts[id].state = id == this_hart() ? STARTED : STOPPED;
}

bool is_running(unsigned id) { return harts[id].state == STARTED || harts[id].state == SUSPENDED; }

static bool can_start_at(uintptr_t address) { return address % 2 == 0 && is_kernel_ram(address, 2); }

static Result start(uintptr_t id, uintptr_t address, uintptr_t argument) {
  static volatile int starting;
  if (!includes(board.harts, id)) return failure(ERR_INVALID_PARAM);
  if (!can_start_at(address)) return failure(ERR_INVALID_ADDRESS);
  lock(&starting);
  bool stopped = harts[id].state == STOPPED;
  if (stopped) {
    harts[id].address = address;
    harts[id].argument = argument;
    fence();
    harts[id].state = START_PENDING;
    set_msip(id, true);
  }
  unlock(&starting);
  return stopped ? success(0) : failure(ERR_ALREADY_AVAILABLE);
}

Result wait_for_start(void) {
  unsigned id = this_hart();
  write_csr(mie, MSI);
  /* Another hart may have asked for a fence just as this one stopped, and be waiting for it. */
  for (serve_requests(); harts[id].state != START_PENDING; serve_requests()) execute("wfi");
  /* In this order no fence is missed: a later one is sent here, and set_up_hart stands for the earlier ones. */
  harts[id].state = STARTED;
  fence();
  set_up_hart();
  return enter_kernel(harts[id].address, harts[id].argument);
}

static Result stop(void) {
  harts[this_hart()].state = STOPPED;
  return wait_for_start();
}

static Result get_status(uintptr_t id) {
  return includes(board.harts, id) ? success(harts[id].state) : failure(ERR_INVALID_PARAM);
}

static Result suspend(uint32_t type, uintptr_t address, uintptr_t argument) {
  if (type != RETENTIVE && type != NON_RETENTIVE) return failure(ERR_INVALID_PARAM);
  if (type == NON_RETENTIVE && !can_start_at(address)) return failure(ERR_INVALID_ADDRESS);
  harts[this_hart()].state = SUSPENDED;
  execute("wfi");
  harts[this_hart()].state = STARTED;
  return type == RETENTIVE ? success(0) : enter_kernel(address, argument);
}

Result hart_state_extension(uintptr_t function, const uintptr_t *args) {
  switch (function) {
    case HART_START: return start(args[0], args[1], args[2]);
    case HART_STOP: return stop();
    case HART_GET_STATUS: return get_status(args[0]);
    case HART_SUSPEND: return suspend(args[0], args[1], args[2]);
    default: return failure(ERR_NOT_SUPPORTED);
  }
}
