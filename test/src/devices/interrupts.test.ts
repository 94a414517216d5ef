import { describe, expect, test } from "vitest";
import { Interrupt } from "../../../src/spec/cause.js";
import type { Plic } from "../../../src/devices/plic.js";
import { openBoard } from "../../support/board.js";

function open(name: string) {
  const guest = openBoard({ harts: 2 });
  const device = guest.device(name);
  return {
    ...guest,
    read: (offset: number, size = 4) => device.read(offset, size),
    write: (offset: number, value: bigint | number, size = 4) => device.write(offset, size, BigInt(value)),
    pending: (hart: number, line: number) => ((guest.machine.harts[hart].peekCsr("mip") >> BigInt(line)) & 1n) === 1n,
  };
}

describe("CLINT", () => {
  test("each hart's msip has one bit, which is that hart's MSIP", () => {
    const { read, write, pending, machine } = open("CLINT");
    write(4, 0xffffffff);
    expect([read(0), read(4), pending(0, Interrupt.MSI), pending(1, Interrupt.MSI)]).toEqual([0n, 1n, false, true]);
    const saved = machine.save();
    machine.reset();
    expect([read(4), pending(1, Interrupt.MSI)]).toEqual([0n, false]);
    machine.restore(saved);
    expect([read(4), pending(1, Interrupt.MSI)]).toEqual([1n, true]);
  });

  test("MTIP is pending while mtime is at or past mtimecmp, which RV32 writes in halves", () => {
    const { read, write, pending } = open("CLINT");
    write(0x4008, 5);
    write(0x400c, 1);
    expect(read(0x4008, 8)).toBe(0x1_0000_0005n);
    write(0xbff8, 0x1_0000_0004n, 8);
    expect([read(0xbffc), pending(1, Interrupt.MTI)]).toEqual([1n, false]);
    write(0xbff8, 5);
    expect(pending(1, Interrupt.MTI)).toBe(true);
  });

  test("the registers of absent harts read as zero, and a misaligned access faults", () => {
    const { read, write } = open("CLINT");
    expect([write(8, 1), read(8), write(0x4010, 1), read(0x4010)]).toEqual([true, 0n, true, 0n]);
    expect([read(0x4002), write(0x4002, 0)]).toEqual([undefined, false]);
  });
});

describe("PLIC", () => {
  // Context 3 is hart 1's supervisor mode.
  const [PENDING, ENABLE, THRESHOLD, CLAIM] = [0x1000, 0x2180, 0x203000, 0x203004];

  function withSources(priorities: Record<number, number>) {
    const guest = open("PLIC");
    const plic = guest.device("PLIC") as Plic;
    guest.write(ENABLE, 0xffffffff);
    for (const [source, priority] of Object.entries(priorities)) {
      guest.write(4 * Number(source), priority);
      plic.setSource(Number(source), true);
    }
    return { ...guest, plic, raised: () => guest.pending(1, Interrupt.SEI) };
  }

  test("claims come by priority and then by number, and priority 0 never does", () => {
    const { read, raised, pending } = withSources({ 3: 1, 5: 2, 31: 2, 7: 0 });
    expect([raised(), pending(1, Interrupt.MEI), pending(0, Interrupt.SEI)]).toEqual([true, false, false]);
    expect([read(CLAIM), read(CLAIM), read(CLAIM), read(CLAIM)]).toEqual([5n, 31n, 3n, 0n]);
    expect([raised(), read(PENDING), read(ENABLE)]).toEqual([false, 1n << 7n, 0xfffffffen]);
  });

  test("the threshold masks the interrupt, but not a claim", () => {
    const { read, write, raised } = withSources({ 3: 2 });
    write(THRESHOLD, 1);
    expect(raised()).toBe(true);
    write(THRESHOLD, 2);
    expect([raised(), read(CLAIM)]).toEqual([false, 3n]);
  });

  test("a source that is still high asks again at its completion, which counts only while it is enabled", () => {
    const { read, write, raised } = withSources({ 3: 1 });
    read(CLAIM);
    write(ENABLE, 0);
    write(CLAIM, 3);
    write(ENABLE, 1 << 3);
    expect(raised()).toBe(false);
    write(CLAIM, 3);
    expect(raised()).toBe(true);
  });

  test("a debugger's look at the claim register claims nothing, and a checkpoint undoes a claim", () => {
    const { read, raised, machine } = withSources({ 3: 1 });
    expect([...machine.bus.peek(0xc000000n + BigInt(CLAIM), 4)]).toEqual([3, 0, 0, 0]);
    const saved = machine.save();
    for (let round = 0; round < 2; round++) {
      expect([raised(), read(CLAIM), raised()]).toEqual([true, 3n, false]);
      machine.restore(saved);
    }
  });
});
