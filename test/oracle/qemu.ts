/** Runs the same code on the same data in QEMU and in both of our tiers, and compares the memory that it leaves. */
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { hex, type Xlen } from "../../src/spec/bits.js";
import { assemble, RAM_BASE } from "../support/asm.js";
import { bareMachine } from "../support/machine.js";

const MIB = 1 << 20;
const CODE_SIZE = 2 * MIB;
/** QEMU writes its device tree near the end of RAM. */
const DEVICE_TREE_ROOM = 4 * MIB;
export const TIERS = { interpreter: Infinity, compiler: 0 };

/**
 * `code` runs once for each record, with tp pointing at it, and leaves its results there. It may change any register
 * but gp and tp. A trap skips a 4-byte instruction and leaves its cause in the word before the record.
 */
export interface Probe {
  name: string;
  code: string;
  /** Each has the same number of 64-bit words. */
  records: bigint[][];
}

/** The probes' differences from QEMU, at most one for each probe and tier. */
export async function differences(xlen: Xlen, probes: Probe[]) {
  const data = BigUint64Array.from(probes.flatMap((probe) => probe.records.flatMap((record) => [0n, ...record])));
  const { bytes, symbols } = assemble(program(probes), { xlen });
  const image = new Uint8Array(CODE_SIZE + MIB * Math.ceil(data.byteLength / MIB) + DEVICE_TREE_ROOM);
  image.subarray(0, CODE_SIZE).set(bytes);
  image.set(new Uint8Array(data.buffer), CODE_SIZE);

  const results = (ram: Uint8Array) => new BigUint64Array(ram.buffer, ram.byteOffset + CODE_SIZE, data.length);
  const expected = results(await runQemu(xlen, image));
  return Object.entries(TIERS).flatMap(([tier, compileAfter]) => {
    const actual = results(runOurs(xlen, image, compileAfter, symbols.power_off));
    return compare(probes, expected, actual).map((difference) => ({ tier, ...difference }));
  });
}

function program(probes: Probe[]) {
  const loops = probes.map(
    ({ code, records }, index) => `
      li gp, ${records.length}
    .Lprobe${index}:
      ${code}
      addi tp, tp, ${8 * (records[0].length + 1)}
      addi gp, gp, -1
      bnez gp, .Lprobe${index}
      # An indirect jump ends the compiler's region, which keeps the test quick.
      auipc gp, 0
      addi gp, gp, 12
      jr gp`,
  );
  return `
      la t0, skip
      csrw mtvec, t0
      li t0, 1 << 13 # mstatus.FS = Initial
      csrs mstatus, t0
      li tp, ${RAM_BASE} + ${CODE_SIZE} + 8
      j start
    skip:
      csrw mscratch, t0
      csrr t0, mcause
      sw t0, -8(tp)
      csrr t0, mepc
      addi t0, t0, 4
      csrw mepc, t0
      csrr t0, mscratch
      mret
    start:
      ${loops.join("")}
      li t0, 0x100000 # the test finisher
      li t1, 0x5555
      j power_off
    .balign 4096
    power_off:
      sw t1, (t0)
      j .`;
}

/** QEMU's RAM is a shared mapping of a file, which so carries the program in and the results out. */
export async function runQemu(xlen: Xlen, image: Uint8Array, flags: string[] = [], timeout = 60_000) {
  const folder = mkdtempSync(join(tmpdir(), "shadowhart-oracle-"));
  try {
    writeFileSync(join(folder, "ram"), image);
    const options = [
      "-machine virt,memory-backend=ram -bios none -nodefaults -display none",
      `-m ${image.length}B -object memory-backend-file,id=ram,size=${image.length},mem-path=ram,share=on`,
      ...flags,
    ];
    await promisify(execFile)(`qemu-system-riscv${xlen}`, options.join(" ").split(" "), {
      cwd: folder,
      timeout,
      killSignal: "SIGKILL",
    });
    return readFileSync(join(folder, "ram"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function runOurs(xlen: Xlen, image: Uint8Array, compileAfter: number, end: bigint) {
  const machine = bareMachine(image, { xlen, compileAfter, ram: [{ base: RAM_BASE, size: image.length }] });
  machine.breakpoints.add(end);
  const stop = machine.run(100_000_000, { breakpoint: () => true });
  if (machine.current.pc !== end) throw new Error(`stopped early (${stop.kind}), at ${hex(machine.current.pc)}`);
  return machine.ram.view(RAM_BASE, image.length)!;
}

function compare(probes: Probe[], expected: BigUint64Array, actual: BigUint64Array) {
  const show = (words: Iterable<bigint>) => Array.from(words, hex).join(" ");
  let next = 0;
  return probes.flatMap(({ name, records }) => {
    const [start, size] = [next, records[0].length + 1];
    next += size * records.length;
    const word = expected.subarray(start, next).findIndex((value, index) => value !== actual[start + index]);
    if (word < 0) return [];
    const index = Math.floor(word / size);
    const outcome = (words: BigUint64Array) => {
      const [cause, ...record] = words.subarray(start + index * size, start + (index + 1) * size);
      return show(record) + (cause ? `, trap ${cause}` : "");
    };
    return { name, before: show(records[index]), qemu: outcome(expected), ours: outcome(actual) };
  });
}
