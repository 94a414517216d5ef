import { expect, test } from "vitest";
import { openBoard } from "../../support/board.js";

const [RBR, IER, IIR, LCR, MCR, LSR, MSR, SCR] = [0, 1, 2, 3, 4, 5, 6, 7];
const [THR, FCR] = [RBR, IIR];

function openUart() {
  const guest = openBoard();
  const uart = guest.device("UART");
  const read = (offset: number) => Number(uart.read(offset, 1));
  return Object.assign(guest, {
    read,
    write: (offset: number, value: number) => uart.write(offset, 1, BigInt(value)),
    /** Polls as a driver's getchar does, and gives up after a while. */
    getchar() {
      for (let polls = 0; polls < 100; polls++) if (read(LSR) & 1) return String.fromCharCode(read(RBR));
      return undefined;
    },
  });
}

test("the divisor latch hides behind the data and interrupt registers", () => {
  const uart = openUart();
  const { read, write } = uart;
  [
    [LCR, 0x83],
    [THR, 0x34],
    [IER, 0x12],
  ].forEach(([offset, value]) => write(offset, value));
  expect([read(RBR), read(IER)]).toEqual([0x34, 0x12]);
  [
    [LCR, 0x03],
    [SCR, 0x5a],
    [THR, 0xe9],
  ].forEach(([offset, value]) => write(offset, value));
  uart.board.console.flush();
  expect([read(IER), read(IIR), read(LSR), read(SCR), uart.output]).toEqual([0, 0x01, 0x60, 0x5a, "é"]);
});

test("received data comes before an empty transmitter, which reading IIR acknowledges", () => {
  const { read, write, type, device } = openUart();
  write(FCR, 1);
  write(IER, 3);
  type("a");
  expect(device("PLIC").read(0x1000, 4)).toBe(1n << 10n);
  expect([read(IIR), read(IIR), read(RBR), read(IIR), read(IIR)]).toEqual([0xc4, 0xc4, 0x61, 0xc2, 0xc1]);
  write(THR, 0x62);
  expect(read(IIR)).toBe(0xc2);
});

test("loopback returns data and modem lines, and leaves the console alone", () => {
  const uart = openUart();
  uart.type("a");
  uart.write(MCR, 0x1a);
  uart.write(THR, 0x7a);
  expect([uart.read(MSR), uart.getchar(), uart.getchar()]).toEqual([0x90, "z", undefined]);
  uart.write(MCR, 0);
  uart.board.console.flush();
  expect([uart.getchar(), uart.output]).toEqual(["a", ""]);
});

test("input survives a reset, a cleared FIFO and a driver's flushing reads", () => {
  const { read, write, type, getchar, machine } = openUart();
  type("ab");
  machine.reset();
  write(FCR, 0x07);
  read(LSR);
  read(RBR);
  write(LCR, 0x03);
  while (read(LSR) & 1) read(RBR);
  expect([getchar(), getchar(), getchar()]).toEqual(["a", "b", undefined]);
});

test("the next line waits while a command prints and looks for Ctrl-C, but not for ever", () => {
  const { read, write, type, getchar } = openUart();
  type("\na\nb");
  const printUntilInput = (limit: number) => {
    let printed = 0;
    for (; printed < limit && !(read(LSR) & 1); printed++) write(THR, 0x2e);
    return printed;
  };
  expect([getchar(), printUntilInput(1000), getchar(), getchar()]).toEqual(["\n", 1000, "a", "\n"]);
  expect(printUntilInput(100_000)).toBeLessThan(100_000);
});

test("a debugger's look takes no input, and a checkpoint brings input back", () => {
  const { type, getchar, machine } = openUart();
  type("ab");
  expect(machine.bus.peek(0x10000000n, 8)[RBR]).toBe(0x61);
  const saved = machine.save();
  expect([getchar(), getchar()]).toEqual(["a", "b"]);
  machine.restore(saved);
  expect(getchar()).toBe("a");
});
