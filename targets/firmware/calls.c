/* Finds the extension for a call, and holds the small ones: base, TIME, SRST and DBCN. */
#include "firmware.h"

#define SPEC_VERSION (3 << 24 | 0)
/* "SH". The specification has assigned this firmware no number, and its own count up from 0. */
#define IMPLEMENTATION_ID 0x5348
#define IMPLEMENTATION_VERSION 1

/* Most of the numbers spell a name. An extension is absent if its device is. */
static Extension *find_extension(uintptr_t id) {
  switch (id) {
    case 0x10: return base_extension;
    case 0x54494d45: return has_sstc() || board.clint ? timer_extension : NULL;
    case 0x735049: return ipi_extension;
    case 0x52464e43: return fence_extension;
    case 0x48534d: return hart_state_extension;
    case 0x53525354: return board.finisher ? reset_extension : NULL;
    case 0x4442434e: return board.uart ? console_extension : NULL;
    case 0x46574654: return features_extension;
    default: return NULL;
  }
}

void serve_call(Frame *frame) {
  uintptr_t id = frame->a[7], function = frame->a[6];
  if (id < LEGACY_CALLS) return serve_legacy_call(frame);
  write_csr(mepc, read_csr(mepc) + 4);
  Extension *extension = find_extension(id);
  Result result = extension ? extension(function, frame->a) : failure(ERR_NOT_SUPPORTED);
  frame->a[0] = result.error;
  frame->a[1] = result.value;
}

Result base_extension(uintptr_t function, const uintptr_t *args) {
  enum { GET_SPEC_VERSION, GET_IMPL_ID, GET_IMPL_VERSION, PROBE_EXTENSION, GET_MVENDORID, GET_MARCHID, GET_MIMPID };
  switch (function) {
    case GET_SPEC_VERSION: return success(SPEC_VERSION);
    case GET_IMPL_ID: return success(IMPLEMENTATION_ID);
    case GET_IMPL_VERSION: return success(IMPLEMENTATION_VERSION);
    case PROBE_EXTENSION: return success(args[0] < LEGACY_CALLS || find_extension(args[0]));
    case GET_MVENDORID: return success(read_csr(mvendorid));
    case GET_MARCHID: return success(read_csr(marchid));
    case GET_MIMPID: return success(read_csr(mimpid));
    default: return failure(ERR_NOT_SUPPORTED);
  }
}

/* Without Sstc the machine timer stands in, and trap.c passes its interrupt on. */
void set_timer(const uintptr_t *args) {
  uint64_t time = __riscv_xlen == 32 ? args[0] | (uint64_t)args[1] << 32 : args[0];
  if (has_sstc()) {
    write_csr64(stimecmp, time);
  } else if (board.clint) {
    set_mtimecmp(time);
    clear_csr(mip, STI);
    set_csr(mie, MTI);
  }
}

Result timer_extension(uintptr_t function, const uintptr_t *args) {
  if (function != 0) return failure(ERR_NOT_SUPPORTED);
  set_timer(args);
  return success(0);
}

Result reset_extension(uintptr_t function, const uintptr_t *args) {
  enum { SHUTDOWN, COLD_REBOOT, WARM_REBOOT };
  enum { NO_REASON, SYSTEM_FAILURE };
  uint32_t type = args[0], reason = args[1];
  if (function != 0) return failure(ERR_NOT_SUPPORTED);
  if (type > WARM_REBOOT || reason > SYSTEM_FAILURE) return failure(ERR_INVALID_PARAM);
  power(type != SHUTDOWN ? REBOOT : reason == SYSTEM_FAILURE ? POWER_OFF_FAILED : POWER_OFF);
}

static uintptr_t write_bytes(const uint8_t *bytes, uintptr_t count) {
  for (uintptr_t n = 0; n < count; n++) put_char(bytes[n]);
  return count;
}

static uintptr_t read_bytes(uint8_t *bytes, uintptr_t room) {
  uintptr_t count = 0;
  for (int byte; count < room && (byte = get_char()) >= 0;) bytes[count++] = byte;
  return count;
}

Result console_extension(uintptr_t function, const uintptr_t *args) {
  enum { WRITE, READ, WRITE_BYTE };
  static volatile int busy;
  if (function == WRITE_BYTE) {
    put_char(args[0]);
    return success(0);
  }
  if (function != WRITE && function != READ) return failure(ERR_NOT_SUPPORTED);
  uintptr_t size = args[0], address = args[1], address_high = args[2];
  /* M-mode reaches only what an XLEN-bit address can name. */
  if (address_high != 0 || size > -address) return failure(ERR_INVALID_PARAM);
  if (size > 0 && !is_kernel_ram(address, size)) return failure(ERR_INVALID_PARAM);
  lock(&busy);
  uintptr_t count = function == WRITE ? write_bytes((uint8_t *)address, size) : read_bytes((uint8_t *)address, size);
  unlock(&busy);
  return success(count);
}
