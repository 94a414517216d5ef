import { describe, expect, test } from "vitest";
import { openBoard } from "../../support/board.js";
import { buildCase } from "../../support/cases.js";
import { Random } from "../../support/random.js";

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

describe("in loopback", () => {
  function openLoop(fcr: number, ier: number, text: string) {
    const uart = openUart();
    Object.entries({ [LCR]: 3, [MCR]: 0x10, [FCR]: fcr, [IER]: ier }).forEach(([at, value]) => uart.write(+at, value));
    for (const byte of Buffer.from(text)) uart.write(THR, byte);
    return uart;
  }

  test.each([
    [0, "ab", 0x06, "b"],
    [1, "abcdefghijklmnopq", 0xc6, "abcdefghijklmnop"],
  ])("an overrun with FCR %i interrupts until LSR is read", (fcr, sent, iir, kept) => {
    const { read, getchar } = openLoop(fcr, 5, sent);
    expect([read(IIR), read(LSR), read(IIR), read(LSR)]).toEqual([iir, 0x63, iir - 2, 0x61]);
    expect(Array.from(sent, getchar).join("")).toBe(kept);
  });

  test.each([
    [0x41, 4],
    [0x81, 8],
    [0xc1, 14],
  ])("FCR %i interrupts at %i bytes, and for fewer after four characters' time", (fcr, level) => {
    const { read, write, machine, device } = openLoop(fcr, 1, "x".repeat(level - 1));
    // 40 bits at 19200 baud take 20833 ticks.
    machine.apply({ kind: "elapse", ticks: 20_800 });
    expect([read(IIR), read(LSR), device("PLIC").read(0x1000, 4)]).toEqual([0xc1, 0x61, 0n]);
    machine.apply({ kind: "elapse", ticks: 100 });
    expect([device("PLIC").read(0x1000, 4), read(IIR), read(RBR), read(IIR)]).toEqual([1n << 10n, 0xcc, 0x78, 0xc1]);
    [1, 2].forEach((byte) => write(THR, byte));
    expect(read(IIR)).toBe(0xc4);
  });

  test.each([
    [1, 0, 0x60],
    [0, 1, 0x60],
    [1, 3, 0x60],
    [1, 0xc1, 0x61],
  ])("FCR %i and then %i leave LSR %i", (first, second, lsr) => {
    const { read, write } = openLoop(first, 0, "a");
    write(FCR, second);
    expect(read(LSR)).toBe(lsr);
  });

  test("what was received is still there afterwards, ahead of the console's input", () => {
    const { write, type, getchar } = openLoop(1, 0, "a");
    type("b");
    write(MCR, 0);
    expect([getchar(), getchar()]).toEqual(["a", "b"]);
  });
});

test("the console's input below the trigger level is a time-out", () => {
  const { read, write, type } = openUart();
  write(FCR, 0x41);
  write(IER, 1);
  type("abcd");
  expect([read(IIR), read(RBR), read(IIR)]).toEqual([0xc4, 0x61, 0xcc]);
});

test.each([undefined, "qemu"] as const)("a handler that masks the interrupt leaves main its line (like %s)", (like) => {
  const guest = openBoard({ program: buildCase("masked.c"), like });
  guest.type("a line\n");
  expect([guest.run(), guest.output]).toEqual([0, "got a line\n"]);
});

test("no way of programming the port withholds input for ever", () => {
  const uart = openUart();
  const random = new Random(16550);
  const writes = [
    [IER, 0],
    [IER, 1],
    [IER, 2],
    [FCR, 0],
    [FCR, 0xc7],
    [LCR, 3],
    [MCR, 2],
    [MCR, 0],
    [THR, 0x2e],
  ];
  for (let round = 0; round < 200; round++) {
    const ritual = Array.from({ length: random.between(1, 4) }, () => random.pick(writes));
    const blind = random.oneIn(3);
    let text = "";
    uart.type("ab");
    for (let looks = 0; looks < 2200 && text !== "ab"; looks++) {
      for (const [offset, value] of ritual) uart.write(offset, value);
      if (blind || uart.read(LSR) & 1) text += String.fromCharCode(uart.read(RBR)).replace("\0", "");
    }
    expect({ ritual, text }).toEqual({ ritual, text: "ab" });
  }
});

test("early input survives a driver's start after a long time of masking the port to print", () => {
  const { read, write, type, getchar } = openUart();
  type("a");
  for (let line = 0; line < 5000; line++) {
    write(IER, 0);
    read(LSR);
    write(THR, 0x2e);
  }
  write(FCR, 7);
  [LSR, RBR].forEach(read);
  write(IER, 0);
  [LSR, RBR].forEach(read);
  expect(getchar()).toBe("a");
});
