/** A virtio driver, written from the specification. The guest does nothing but notify the device. */
import { type Backend } from "../../../src/devices/virtio/backend.js";
import { VirtioMmio } from "../../../src/devices/virtio/mmio.js";
import { History } from "../../../src/history/history.js";
import type { Machine } from "../../../src/machine/machine.js";
import { toLittleEndian } from "../../../src/spec/bits.js";
import { assemble } from "../../support/asm.js";
import { lazy } from "../../support/guests.js";
import { bareMachine } from "../../support/machine.js";

export const BASE = 0x10001000n;
export const [TABLE, AVAILABLE, USED, DATA] = [0x80010000n, 0x80010080n, 0x80011000n, 0x80020000n];
export const [NEXT, WRITE, INDIRECT] = [1, 2, 4];
export const [INTERRUPT_STATUS, STATUS, CONFIG, NEEDS_RESET] = [0x60, 0x70, 0x100, 64];
const SIZE = 8;

const guest = lazy(() => assemble(`1: li a0, ${BASE}; nop; sw zero, 0x50(a0); j 1b`).bytes);

/** Little-endian fields, each given as its size and its value. */
export const fields = (...pairs: [size: number, value: number | bigint][]) =>
  Buffer.concat(pairs.map(([size, value]) => toLittleEndian(BigInt(value), size)));

export const descriptor = (address: bigint, length: number, flags = 0, next = 0) =>
  fields([8, address], [4, length], [2, flags], [2, next]);

export function drive(make: (machine: Machine) => Backend | undefined, { legacy = false, budget = 0 } = {}) {
  const machine = bareMachine(guest());
  const seen = { interrupt: false, errors: [] as string[] };
  const onError = (message: string) => seen.errors.push(message);
  const device = new VirtioMmio(machine, BASE, (level) => (seen.interrupt = level), make(machine), { legacy, onError });
  machine.bus.add(device);
  const history = new History(machine, budget);
  const poke = (address: bigint, bytes: Uint8Array) => history.apply({ kind: "memory", address, bytes });
  const peek = (address: bigint, length: number) => Buffer.from(machine.ram.view(address, length)!);
  const set = (offset: number, value: number | bigint) => poke(BASE + BigInt(offset), fields([4, value]));
  const get = (offset: number, size = 4) => Number(device.read(offset, size));

  function start(features = get(0x10)) {
    poke(TABLE, new Uint8Array(0x2000));
    const modern = { 0x80: TABLE, 0x90: AVAILABLE, 0xa0: USED, 0x44: 1 };
    const queue = legacy
      ? [
          [0x3c, 4096],
          [0x40, TABLE >> 12n],
        ]
      : Object.entries(modern).sort(([a], [b]) => +b - +a);
    const steps = [[0x28, 4096], [STATUS, 0], [STATUS, 3], [0x20, features], [STATUS, 11], [0x38, SIZE], ...queue];
    for (const [offset, value] of [...steps, [STATUS, 15]]) set(Number(offset), BigInt(value));
  }

  function offer(table: Buffer[], head = 0) {
    const index = peek(AVAILABLE + 2n, 2).readUInt16LE();
    poke(TABLE, Buffer.concat(table));
    poke(AVAILABLE + BigInt(4 + 2 * (index % SIZE)), fields([2, head]));
    poke(AVAILABLE + 2n, fields([2, index + 1]));
  }

  /** Gives the length in the last entry of the used ring. */
  function notify() {
    for (const end = machine.steps + 4; machine.steps < end;) history.run(end - machine.steps);
    // A request made in the past can start anywhere in the loop. It always ends after the jump.
    while (machine.current.pc !== machine.boot.entry) history.run(1);
    const last = (peek(USED + 2n, 2).readUInt16LE() + SIZE - 1) % SIZE;
    return peek(USED + BigInt(8 + 8 * last), 4).readUInt32LE();
  }

  /** The room for the reply is at DATA. */
  function prepare(message: Uint8Array, room: number) {
    const at = DATA + BigInt(room);
    poke(DATA, Buffer.concat([Buffer.alloc(room, 0xee), message]));
    offer([descriptor(at, message.length, NEXT, 1), descriptor(DATA, room, WRITE)]);
  }

  function request(message: Uint8Array, room: number) {
    prepare(message, room);
    return { written: notify(), reply: peek(DATA, room) };
  }

  start();
  return Object.assign(seen, { machine, history, poke, peek, set, get, start, offer, notify, prepare, request });
}
