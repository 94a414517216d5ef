// Makes system calls with odd arguments. Nothing may throw or hang, reach past the program's folders, or replay otherwise.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { History } from "../../../src/history/history.js";
import { finish } from "../../../src/history/travel.js";
import { X } from "../../../src/spec/registers.js";
import { CALL_NAMES } from "../../../targets/linux/abi/call-names.js";
import { signatureOf } from "../../../targets/linux/calls/table.js";
import type { LinuxProgram } from "../../../targets/linux/program.js";
import { openBoard } from "../../support/board.js";
import { scratchDir } from "../../support/cli.js";
import { digestOf } from "../../support/digest.js";
import { lazy } from "../../support/guests.js";
import { Random } from "../../support/random.js";
import { buildAssembly } from "./build.js";

const CALLS_PER_ROUND = 2500;
const ROUNDS = Math.ceil(Number(process.env.FUZZ_RUNS ?? 10_000) / CALLS_PER_ROUND);
const DATA_SIZE = 4096;

// prettier-ignore
const PATHS = [
  "", ".", "..", "a", "b", "a/", "a/b", "a/..", "b/../a", "program", "../hidden", "../hidden/file", "../fixed", "../fixed/file",
  "/", "/file", "/tmp/a", "/dev", "/dev/zero", "/dev/tty", "/dev/shm/a", "/dev/fd/3", "/dev/fd/4/a", "/proc/self/mem",
  "/proc/self/maps", "/proc/self/exe", "/proc/self/cwd/../hidden", "/proc/1001/status", "/proc/self/__proto__", "n".repeat(300),
];
// prettier-ignore
const NUMBERS = [
  -100, -1, 8, 16, 0x11, 0x22, 0x42, 64, 0x80, 0x100, 0x200, 0x242, 0x800, 1000, 1001, 0x1000, 0x4111, 0x5401, 0x10000, 0x10f00,
  2 ** 31, 2 ** 38 - 0x2000, 2 ** 53,
];
const DEADLY = ["exit", "exit_group", "rt_sigreturn", "kill", "tkill", "tgkill", "execve", "execveat"];
const NUMBERED = [...CALL_NAMES].filter(([, name]) => signatureOf(name) !== undefined);

// A thread that is blocked at one `ecall` is taken out of its call by a move to the other.
const program = lazy(() => buildAssembly(`.option norvc; ecall; j .; ecall; j .; .data; data: .zero ${2 * DATA_SIZE}`));

const home = process.cwd();
afterAll(() => process.chdir(home));

test.each(Array.from({ length: ROUNDS }, (_, seed) => seed))("random calls, seed %i", (seed) => {
  const top = scratchDir();
  const guarded = ["hidden", "fixed", "sysroot"].map((name) => join(top, name));
  for (const folder of [...guarded, join(top, "work")]) mkdirSync(folder);
  for (const folder of guarded) writeFileSync(join(folder, "file"), "kept");
  copyFileSync(program(), join(top, "work/program"));
  process.chdir(join(top, "work"));
  const state = () =>
    guarded.map((folder) => [
      readdirSync(folder),
      readFileSync(join(folder, "file")),
      statSync(join(folder, "file")).ctimeMs,
    ]);
  const before = state();

  const random = new Random(seed);
  for (let left = CALLS_PER_ROUND; left > 0;) {
    const guest = openBoard({
      program: program(),
      memory: "24M",
      sysroot: guarded[2],
      share: [`${guarded[1]},read-only`],
    });
    left -= makeCalls(guest, random, Math.min(left, 500));
    guest.board.close();
  }
  expect(state()).toEqual(before);
});

function makeCalls({ machine, board }: ReturnType<typeof openBoard>, random: Random, most: number) {
  const { tracee, symbols } = board.platform as LinuxProgram;
  const history = new History(machine, 2 ** 28);
  const [entry, data] = [machine.current.pc, symbols.addressOf("data")!];
  const mapped = [data & ~0xfffn];

  const pointer = () => (random.oneIn(3) ? random.pick(mapped) : data + BigInt(8 * random.between(0, 31)));
  const integer = () =>
    random.oneIn(12)
      ? random.pattern(64)
      : BigInt.asUintN(64, BigInt(random.oneIn(3) ? random.pick(NUMBERS) : random.between(0, 7)));
  const word = () => (random.oneIn(2) ? pointer() : integer());
  const path = (index: number) => {
    const address = data + BigInt(DATA_SIZE + 512 * index);
    history.apply(tracee.writeMemory(address, Buffer.from(`${random.pick(PATHS)}\0`)));
    return address;
  };

  let made = 0;
  while (made < most && machine.exitStatus === undefined) {
    const [number, name] = random.oneIn(8) ? [56, "openat"] : random.pick(NUMBERED);
    if (DEADLY.includes(name) && !random.oneIn(10)) continue;
    const memory = BigUint64Array.from({ length: 40 }, () =>
      random.oneIn(4) ? pointer() : random.oneIn(4) ? 0n : integer(),
    );
    history.apply(tracee.writeMemory(data, new Uint8Array(memory.buffer)));
    const signature = signatureOf(name)!;
    const values = [...signature].map((kind, i) => {
      if (signature[i + 1] === "s" && kind === "i" && !random.oneIn(4)) return BigInt.asUintN(64, -100n);
      return kind === "s" && !random.oneIn(20) ? path(i) : "iul".includes(kind) ? integer() : word();
    });
    values.forEach((value, i) => history.apply({ kind: "register", hart: 0, file: "x", index: X.a0 + i, value }));
    history.apply({ kind: "register", hart: 0, file: "x", index: X.a0 + 7, value: BigInt(number) });
    history.apply({ kind: "register", hart: 0, file: "pc", value: entry + BigInt(8 * (made++ % 2)) });
    try {
      history.run(4);
    } catch (cause) {
      throw new Error(`${name}(${values.map((value) => value.toString(16)).join(", ")})`, { cause });
    }
    if (["mmap", "mremap", "map_shadow_stack"].includes(name) && machine.current.x(X.a0) < 2 ** 38)
      mapped.push(machine.current.x(X.a0));
    if (made % 100 === 0) history.checkpoints.ensure();
  }

  const end = digestOf(machine);
  finish(history.seek(random.between(0, end.steps - 1)));
  finish(history.replayTo(end.steps));
  expect(digestOf(machine)).toEqual(end);
  return made;
}
