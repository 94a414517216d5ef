/* Prints what a 16550's registers show in loopback, for a comparison with another implementation. */
#include "board.h"
enum { DATA, IER, IIR, FCR = IIR, LCR, MCR, LSR };
static uint8_t seen[256];
static unsigned count;
static void look(void) { seen[count++] = UART[IIR], seen[count++] = UART[LSR], seen[count++] = UART[IIR]; }
static void take(void) { seen[count++] = UART[DATA]; }
static void send(int bytes) { while (bytes--) UART[DATA] = 'a' + bytes; }
static void start(int fcr, int ier) { UART[FCR] = 1, UART[FCR] = 0, UART[FCR] = fcr, UART[IER] = ier; }
static void set_divisor(int divisor) { UART[LCR] = 0x83, UART[DATA] = divisor, UART[IER] = divisor >> 8, UART[LCR] = 3; }
/* Waits until the byte is out: QEMU drops output that its reader has no room for. */
static void print(char c) {
  UART[DATA] = c;
  while (!(UART[LSR] & 0x40)) {}
}

int main(void) {
  set_divisor(2000); /* So slow that no time-out comes uninvited. */
  UART[MCR] = 0x10;
  start(0, 5), send(2), look(), take(), look();
  start(1, 5), send(17), look(), take(), look();
  for (int level = 0; level < 4; level++) {
    start(level << 6 | 1, 1);
    for (int i = 0; i < 15; i++) send(1), seen[count++] = UART[IIR];
  }
  start(0xc1, 1), send(3), look();
  while (UART[IIR] & 1) {}
  look(), take(), look();
  UART[FCR] = 0, look();
  start(1, 2), look(), UART[FCR] = 5, look(), send(1), look();
  start(0, 0), UART[MCR] = 0, set_divisor(1);
  for (unsigned i = 0; i < count; i++) {
    const char *digits = "0123456789abcdef";
    print(digits[seen[i] >> 4]), print(digits[seen[i] & 15]), print(' ');
  }
  return 0;
}
