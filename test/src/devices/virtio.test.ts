import { describe, expect, test } from "vitest";
import type { Backend } from "../../../src/devices/virtio/backend.js";
import { VirtioEntropy } from "../../../src/devices/virtio/entropy.js";
import type { Watchpoint } from "../../../src/hart/stop.js";
import { continueBack } from "../../../src/history/reverse.js";
import { finish } from "../../../src/history/travel.js";
import {
  AVAILABLE,
  DATA,
  descriptor,
  drive,
  fields,
  INDIRECT,
  INTERRUPT_STATUS,
  NEEDS_RESET,
  NEXT,
  STATUS,
  USED,
  WRITE,
} from "./driver.js";

const echo = (): Backend => ({
  kind: "echo",
  deviceId: 99,
  features: 0,
  config: Buffer.of(),
  serve: (request) => request.write(0, request.read(0, request.length)),
});

describe.each([false, true])("the transport, legacy: %s", (legacy) => {
  test("says what it is, and an empty slot has no device", () => {
    const identity = ({ get }: ReturnType<typeof drive>) => [0, 4, 8, 0xc, 0x34].map((offset) => get(offset));
    expect(identity(drive(echo, { legacy }))).toEqual([0x74726976, legacy ? 1 : 2, 99, 0x554d4551, 1024]);
    expect(identity(drive(() => undefined, { legacy }))).toEqual([0x74726976, legacy ? 1 : 2, 0, 0x554d4551, 0]);
  });

  test("takes a chain however it is cut up, also through an indirect table", () => {
    const { poke, peek, offer, notify } = drive(echo, { legacy });
    poke(DATA, Buffer.from("ab.cde"));
    const indirect = [
      descriptor(DATA + 3n, 3, NEXT, 2),
      descriptor(DATA + 11n, 9, WRITE),
      descriptor(DATA + 9n, 1, WRITE | NEXT, 1),
    ];
    poke(DATA + 256n, Buffer.concat(indirect));
    offer([descriptor(DATA + 256n, 48, INDIRECT), descriptor(DATA, 2, NEXT, 0)], 1);
    expect([notify(), peek(DATA + 9n, 7).toString(), peek(USED + 4n, 1)[0]]).toEqual([5, "a\0bcde\0", 1]);
  });

  test("interrupts until that is acknowledged, unless the driver wants none", () => {
    const driver = drive(echo, { legacy });
    driver.request(Buffer.of(1), 1);
    expect([driver.interrupt, driver.get(INTERRUPT_STATUS)]).toEqual([true, 1]);
    driver.set(0x64, 1);
    driver.poke(AVAILABLE, fields([2, 1]));
    for (let i = 0; i < 20; i++) expect(driver.request(Buffer.of(i), 1).reply[0]).toBe(i);
    expect(driver.interrupt).toBe(false);
  });
});

test("a feature that was not offered is refused", () => {
  const { set, get } = drive(echo);
  [
    [STATUS, 0],
    [0x24, 1],
    [0x20, 5],
    [STATUS, 11],
  ].forEach(([offset, value]) => set(offset, value));
  expect(get(STATUS)).toBe(3);
});

test.each([
  ["loops", [descriptor(DATA, 1, NEXT, 0)]],
  ["beyond the end", [descriptor(DATA, 1, NEXT, 8)]],
  ["is not in RAM", [descriptor(0x10001050n, 4, WRITE)]],
  ["is not in RAM", [descriptor(DATA, 2 ** 32 - 1)]],
  ["follows one to write", [descriptor(DATA, 1, WRITE | NEXT, 1), descriptor(DATA, 1)]],
  ["has 17 bytes", [descriptor(DATA, 17, INDIRECT)]],
  ["leads to another", [descriptor(0x80010000n, 16, INDIRECT)]],
])("a chain stops the device until it is reset: %s", (reason, table) => {
  const { offer, notify, get, errors, request, start } = drive(echo);
  offer(table);
  notify();
  expect([get(STATUS), get(INTERRUPT_STATUS)]).toEqual([15 | NEEDS_RESET, 2]);
  expect([request(Buffer.of(7), 1).written, errors]).toEqual([0, [expect.stringContaining(reason)]]);
  start();
  expect(request(Buffer.of(7), 1).reply[0]).toBe(7);
});

describe("a watchpoint", () => {
  const observer = { watchpoint: () => true };

  test.each<[Watchpoint, boolean]>([
    [{ kind: "write", address: DATA + 3n, length: 8 }, true],
    [{ kind: "write", address: DATA - 7n, length: 8, physical: true }, true],
    [{ kind: "write", address: USED + 2n, length: 2 }, true],
    [{ kind: "read", address: DATA + 4n, length: 1 }, true],
    [{ kind: "write", address: DATA + 4n, length: 4 }, false],
    [{ kind: "read", address: DATA, length: 4 }, false],
  ])("stops before the device's access: %o %s", (watchpoint, stops) => {
    const { machine, prepare, peek } = drive(echo);
    prepare(Buffer.from("abcd"), 4);
    machine.watchpoints.add(watchpoint);
    const stop = machine.run(4, observer);
    expect(stop).toMatchObject(
      stops ? { hit: { watchpoint, device: "virtio echo at 0x10001000" } } : { kind: "budget" },
    );
    expect(peek(DATA, 1)[0]).toBe(stops ? 0xee : 0x61);
    machine.run(1);
    expect([peek(DATA, 4).toString(), peek(USED + 2n, 1)[0]]).toEqual(["abcd", 1]);
  });

  test("finds the device's write backwards", () => {
    const { machine, history, request, notify } = drive(echo, { budget: 1 << 24 });
    request(Buffer.from("abcd"), 4);
    notify();
    machine.watchpoints.add({ kind: "write", address: DATA, length: 4 });
    expect(finish(continueBack(history, observer))).toMatchObject({ hit: { physical: DATA, size: 4 } });
    expect(machine.steps).toBe(3);
  });
});

test("the entropy device gives SplitMix64's published sequence, and goes back with the machine", () => {
  const { request, machine, history } = drive((machine) => new VirtioEntropy(machine), { budget: 1 << 24 });
  const next = () => request(Buffer.of(), 8).reply.readBigUInt64LE();
  expect([next(), next()]).toEqual([0xe220a8397b1dcdafn, 0x6e789e6aa1b965f4n]);
  finish(history.seek(machine.steps - 5));
  expect([next(), request(Buffer.of(), 100_000).written]).toEqual([0x6e789e6aa1b965f4n, 4096]);
});
