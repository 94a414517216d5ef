/*
 * The firmware runs in M-mode, under a kernel in S-mode, and serves the Supervisor Binary Interface. It runs only at
 * reset and in a trap, always with interrupts off, and each time on an empty stack. What the board has comes from the
 * device tree, and what the harts have is found by trying it. All harts are taken to be alike.
 */
#pragma once

#define MAX_HARTS 8
#define STACK_SHIFT 11

#ifndef __ASSEMBLER__
#include "riscv.h"
#include <stdbool.h>
#include <stddef.h>

/* The registers of the code that trapped, as entry.S saves them. */
typedef union {
  uintptr_t x[32];
  struct {
    uintptr_t x0_to_x9[10], a[8];
  };
} Frame;

enum SbiError {
  SUCCESS = 0,
  ERR_NOT_SUPPORTED = -2,
  ERR_INVALID_PARAM = -3,
  ERR_DENIED = -4,
  ERR_INVALID_ADDRESS = -5,
  ERR_ALREADY_AVAILABLE = -6,
  ERR_DENIED_LOCKED = -14,
};

/* What the kernel will find in a0 and a1. */
typedef struct {
  intptr_t error;
  uintptr_t value;
} Result;

static inline Result success(uintptr_t value) { return (Result){SUCCESS, value}; }
static inline Result failure(enum SbiError error) { return (Result){error, 0}; }

/* An SBI extension. It is given a6, and a0 to a5. */
typedef Result Extension(uintptr_t function, const uintptr_t *args);
Extension base_extension, timer_extension, ipi_extension, fence_extension, hart_state_extension, reset_extension,
    console_extension, features_extension;

/* Bit n stands for hart n. */
typedef uintptr_t HartSet;
static inline bool includes(HartSet harts, uintptr_t id) { return id < MAX_HARTS && harts >> id & 1; }
static inline unsigned this_hart(void) { return read_csr(mhartid); }

/* link.ld */
extern char firmware_start[], firmware_end[];

/* device-tree.c */
enum { MAX_RAM_RANGES = 32 };
typedef struct {
  uint64_t start, size;
} Range;
extern struct Board {
  HartSet harts;
  Range ram[MAX_RAM_RANGES];
  unsigned ram_ranges;
  /* Zero where there is no such device. */
  uintptr_t uart, clint, finisher;
  /* The tree lists Svadu without Svade, which promises a kernel that the harts always set the A and D bits. */
  bool only_svadu;
} board;
bool read_device_tree(void *tree);
void reserve_firmware_memory(void);

/* devices.c */
enum { CLINT_SIZE = 0x10000 };
enum PowerCommand { POWER_OFF = 0x5555, POWER_OFF_FAILED = 1 << 16 | 0x3333, REBOOT = 0x7777 };
void set_up_uart(void);
void put_char(uint8_t byte);
int get_char(void);
void set_msip(unsigned hart, bool pending);
void set_mtimecmp(uint64_t time);
uint64_t read_mtime(void);
_Noreturn void power(enum PowerCommand command);
_Noreturn void panic(const char *message, uintptr_t value);

/* hart.c */
extern struct Has {
  bool hypervisor, fence_i, time, pmp, stateen, envcfg, draft_cfi, pmlen_7, pmlen_16;
  uint64_t envcfg_bits;
} has;
static inline bool has_sstc(void) { return has.envcfg_bits & ENVCFG_STCE; }
void probe_hart(void);
void set_up_hart(void);
Result enter_kernel(uintptr_t address, uintptr_t argument);
bool is_kernel_ram(uint64_t start, uint64_t size);
void lock(volatile int *held);
void unlock(volatile int *held);

/* hart-state.c */
void init_hart_states(void);
bool is_running(unsigned hart);
Result wait_for_start(void);

/* remote.c */
enum Fence { FENCE_I, SFENCE_VMA, HFENCE_GVMA, HFENCE_VVMA };
void local_fence(enum Fence kind);
void send_ipis(HartSet harts);
void remote_fence(HartSet harts, enum Fence kind);
void serve_requests(void);

/* features.c */
void reset_features(void);

/* calls.c */
void set_timer(const uintptr_t *args);
void serve_call(Frame *frame);

/* legacy.c */
enum { LEGACY_CALLS = 9 };
void serve_legacy_call(Frame *frame);

/* trap.c */
void redirect_trap(uintptr_t pc);
#endif
