import { randomBytes } from "node:crypto";
import { readFileSync, statSync, truncateSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Disk, type DiskMode } from "../../../src/devices/disk/disk.js";
import { VirtioBlock } from "../../../src/devices/virtio/block.js";
import { finish } from "../../../src/history/travel.js";
import { writeScratch } from "../../support/files.js";
import { Random } from "../../support/random.js";
import { CONFIG, drive, fields } from "./driver.js";

const [IN, OUT, FLUSH, GET_ID] = [0, 1, 4, 8];
const [OK, IOERR, UNSUPP] = [0, 1, 2];

function openDisk(mode: DiskMode, { budget = 0, path = writeScratch("disk.img", Buffer.alloc(16_384, "o")) } = {}) {
  const driver = drive((machine) => new VirtioBlock(new Disk(machine, path, mode), "serial"), { budget });
  const send = (type: number, sector: number | bigint, data: Uint8Array = Buffer.of(), length = 0) => {
    const { reply } = driver.request(Buffer.concat([fields([4, type], [4, 0], [8, sector]), data]), length + 1);
    return { status: reply[length], data: reply.toString("latin1", 0, length) };
  };
  return Object.assign(driver, {
    send,
    file: () => readFileSync(path, "latin1"),
    read: (sector: number, count = 1) => send(IN, sector, undefined, 512 * count).data,
    write: (sector: number, fill: string, count = 1) => send(OUT, sector, Buffer.alloc(512 * count, fill)).status,
  });
}

test.each([
  ["memory", OK, "n", "o"],
  ["write", OK, "n", "n"],
  ["read-only", IOERR, "o", "o"],
] as const)("a write to a disk in mode %s", (mode, status, seen, inFile) => {
  const { write, read, file, send, get, start } = openDisk(mode);
  expect([get(CONFIG), (get(0x10) >> 5) & 1]).toEqual([32, Number(mode === "read-only")]);
  expect([write(7, "n", 2), send(FLUSH, 0).status]).toEqual([status, OK]);
  start();
  const around = (middle: string) => "o".repeat(512) + middle.repeat(1024) + "o".repeat(512);
  expect([read(6, 4), file().slice(6 * 512, 10 * 512)]).toEqual([around(seen), around(inFile)]);
});

test("a request outside the disk, of part of a sector or of an unknown type fails alone", () => {
  const { write, send, file } = openDisk("write");
  const statuses = [
    write(31, "n", 2),
    send(OUT, 1n << 55n, Buffer.alloc(512)),
    send(OUT, 0, Buffer.alloc(5)),
    send(99, 0),
  ];
  expect(statuses).toMatchObject([IOERR, { status: IOERR }, { status: IOERR }, { status: UNSUPP }]);
  expect([send(GET_ID, 0, undefined, 20).data, file()]).toEqual(["serial".padEnd(20, "\0"), "o".repeat(16_384)]);
});

test("an image is rounded up to whole sectors", () => {
  const { get, read } = openDisk("memory", { path: writeScratch("odd.img", "abc") });
  expect([get(CONFIG), read(0)]).toEqual([1, "abc".padEnd(512, "\0")]);
});

test.each(["memory", "write"] as const)("the end of a 20 GiB image is reached in mode %s", (mode) => {
  const path = writeScratch("large.img", "");
  truncateSync(path, 20 * 2 ** 30);
  const { get, read, write, history } = openDisk(mode, { path, budget: 1 << 24 });
  const last = get(CONFIG) - 1;
  expect([last, write(last, "e"), read(last), read(last % 2 ** 23)[0]]).toEqual([
    41_943_039,
    OK,
    "e".repeat(512),
    "\0",
  ]);
  expect(Math.max(history.usage.bytes, statSync(path).blocks * 512)).toBeLessThan(1 << 20);
});

test("a qcow2 image is refused, with the command that converts it", () => {
  const path = writeScratch("disk.qcow2", Buffer.from("QFI\xfb\0\0\0\x03", "latin1"));
  expect(() => openDisk("write", { path })).toThrow(`qemu-img convert -f qcow2 -O raw "${path}"`);
});

describe.each(["memory", "write"] as const)("going backwards in mode %s", (mode) => {
  test("finds the disk as it was at each step, however often the past is changed", () => {
    const { history, machine, write, read } = openDisk(mode, { budget: 1 << 26 });
    const random = new Random(13);
    const past = [{ step: 0, contents: Buffer.alloc(16_384, "o") }];
    for (let round = 0; round < 150; round++) {
      const [sector, count, fill] = [random.between(0, 20), random.between(1, 12), random.pick([..."\0oabcd"])];
      write(sector, fill, count);
      const contents = Buffer.from(past.at(-1)!.contents).fill(fill, 512 * sector, 512 * (sector + count));
      past.push({ step: machine.steps - 1, contents });
      if (random.oneIn(3)) history.checkpoints.ensure();
      if (!random.oneIn(5)) continue;
      finish(history.seek(random.pick(past).step));
      past.length = random.between(2, past.length);
      finish(history.seek(past.at(-1)!.step));
      expect(read(0, 32)).toBe(past.at(-1)!.contents.toString("latin1"));
    }
  });

  test("keeps what it needs within history's budget", () => {
    const budget = 1 << 20;
    const path = writeScratch("disk.img", randomBytes(65_536));
    const { history, send } = openDisk(mode, { budget, path });
    const empty = history.usage.bytes;
    send(OUT, 0, randomBytes(65_536));
    // The request, and the bytes that it replaced.
    expect(history.usage.bytes - empty).toBeGreaterThan(2 * 65_536);
    for (let i = 0; i < 40; i++) send(OUT, 0, randomBytes(65_536));
    expect([history.usage.bytes <= budget, history.start > 0]).toEqual([true, true]);
  });
});

test("the file stays as it is during a replay, and goes back as soon as the past is changed", () => {
  const { history, machine, write, file, poke } = openDisk("write", { budget: 1 << 24 });
  write(0, "a");
  const step = machine.steps - 1;
  write(0, "b");
  finish(history.seek(history.start));
  finish(history.seek(step));
  expect(file()[0]).toBe("b");
  poke(0x80100000n, Buffer.of(1));
  expect(file()[0]).toBe("a");
});
