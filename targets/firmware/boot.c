/* From reset to the kernel's first instruction. One hart does the work, and the others wait for the kernel's call. */
#include "firmware.h"

/* What the stage before says of the stage after: the fw_dynamic_info of OpenSBI's convention. */
typedef struct {
  uintptr_t magic, version, next_address, next_mode, options;
  uintptr_t boot_hart; /* From version 2 on. All ones if any will do. */
} BootInfo;

enum { BOOT_INFO_MAGIC = 0x4942534f, NEXT_MODE_S = 1 };

extern uintptr_t bss_start[], bss_end[];

static bool is_valid(const BootInfo *info) { return info && info->magic == BOOT_INFO_MAGIC; }

static unsigned boot_hart(const BootInfo *info) {
  return is_valid(info) && info->version >= 2 && info->boot_hart < MAX_HARTS ? info->boot_hart : 0;
}

static Result start_kernel(void *tree, const BootInfo *info) {
  for (uintptr_t *word = bss_start; word < bss_end; word++) *word = 0;
  if (!read_device_tree(tree)) panic("there is no device tree at", (uintptr_t)tree);
  set_up_uart();
  if (!is_valid(info)) panic("there is no fw_dynamic_info at", (uintptr_t)info);
  if (info->next_mode != NEXT_MODE_S) panic("a kernel must start in S-mode, not in mode", info->next_mode);
  if (!is_kernel_ram(info->next_address, 1)) panic("there is no kernel at", info->next_address);

  /* Only the CLINT can wake the other harts. */
  board.harts = (board.clint ? board.harts : 0) | 1u << this_hart();
  reserve_firmware_memory();
  probe_hart();
  init_hart_states();
  set_up_hart();
  return enter_kernel(info->next_address, (uintptr_t)tree);
}

static Result join_later(void) {
  /* Until the first interrupt, the variables may still hold what they did before a reset. */
  write_csr(mie, MSI);
  while (!(read_csr(mip) & MSI)) execute("wfi");
  return wait_for_start();
}

void boot(Frame *frame, void *tree, const BootInfo *info) {
  Result start = this_hart() == boot_hart(info) ? start_kernel(tree, info) : join_later();
  for (unsigned n = 0; n < 32; n++) frame->x[n] = 0;
  frame->a[0] = start.error;
  frame->a[1] = start.value;
}
