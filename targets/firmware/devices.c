/* Drivers for the 16550A UART, the CLINT and the test finisher. */
#include "firmware.h"

enum { UART_DATA = 0, UART_IER = 1, UART_FCR = 2, UART_LCR = 3, UART_LSR = 5 };
enum { FCR_ENABLE = 1, LCR_8N1 = 3, LSR_DATA_READY = 1 << 0, LSR_CAN_SEND = 1 << 5 };
enum { CLINT_MSIP = 0, CLINT_MTIMECMP = 0x4000, CLINT_MTIME = 0xbff8 };

static volatile uint8_t *uart(void) { return (volatile uint8_t *)board.uart; }
static volatile uint32_t *clint(uintptr_t offset) { return (volatile uint32_t *)(board.clint + offset); }

void set_up_uart(void) {
  if (!board.uart) return;
  uart()[UART_LCR] = LCR_8N1;
  uart()[UART_IER] = 0;
  uart()[UART_FCR] = FCR_ENABLE;
}

static void send(uint8_t byte) {
  while (!(uart()[UART_LSR] & LSR_CAN_SEND)) continue;
  uart()[UART_DATA] = byte;
}

/* Kernels count on the firmware for the carriage return. */
void put_char(uint8_t byte) {
  if (!board.uart) return;
  if (byte == '\n') send('\r');
  send(byte);
}

/* -1 if no byte is waiting. */
int get_char(void) { return board.uart && uart()[UART_LSR] & LSR_DATA_READY ? uart()[UART_DATA] : -1; }

void set_msip(unsigned hart, bool pending) {
  fence();
  if (board.clint) clint(CLINT_MSIP)[hart] = pending;
  fence();
}

/* Interrupts are off, so the value between the two stores does no harm. */
void set_mtimecmp(uint64_t time) {
  volatile uint32_t *halves = clint(CLINT_MTIMECMP + 8 * this_hart());
  halves[0] = time;
  halves[1] = time >> 32;
}

uint64_t read_mtime(void) {
  volatile uint32_t *halves = clint(CLINT_MTIME);
  for (;;) {
    uint32_t high = halves[1], low = halves[0];
    if (high == halves[1]) return (uint64_t)high << 32 | low;
  }
}

void power(enum PowerCommand command) {
  if (board.finisher) *(volatile uint32_t *)board.finisher = command;
  write_csr(mie, 0);
  for (;;) execute("wfi");
}

static void print(const char *text) {
  while (*text) put_char(*text++);
}

void panic(const char *message, uintptr_t value) {
  print("SBI firmware: ");
  print(message);
  print(" 0x");
  for (int shift = __riscv_xlen - 4; shift >= 0; shift -= 4) {
    if (value >> shift || shift == 0) put_char("0123456789abcdef"[value >> shift & 15]);
  }
  print("\n");
  power(POWER_OFF_FAILED);
}
