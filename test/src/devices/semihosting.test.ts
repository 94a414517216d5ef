import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { toLittleEndian } from "../../../src/spec/bits.js";
import { History } from "../../../src/history/history.js";
import { finish } from "../../../src/history/travel.js";
import type { BoardOptions } from "../../../targets/board/options.js";
import { openBoard } from "../../support/board.js";
import { caseSource } from "../../support/cases.js";
import { scratchDir } from "../../support/cli.js";
import { BARE, buildWith, GCC, picolibc, RV32, tool } from "../../support/files.js";
import { lazy } from "../../support/guests.js";

/** Linux's, on every host. */
const [ENOENT, EBADF, EACCES, EFAULT, EINVAL, EMFILE, ENOSYS] = [2, 9, 13, 14, 22, 24, 38];

describe.each([
  ["RV64", []],
  ["RV32", RV32],
])("a picolibc program on %s", (_, flags) => {
  const program = lazy(() =>
    picolibc(
      `#include <stdio.h>
       #include <string.h>
       int main(int argc, char **argv) {
         char line[32];
         printf("%s %.2f %s", argv[argc - 1], 2.5, fgets(line, sizeof line, stdin));
         FILE *file = fopen("notes.txt", "w+");
         if (!file) return 256;
         fputs("one two\\n", file);
         fseek(file, 4, SEEK_SET);
         fputs(fgets(line, sizeof line, file), stdout);
         fclose(file);
         return 42;
       }`,
      flags,
    ),
  );

  test("prints, waits for input, uses a file and exits with its status", () => {
    const root = scratchDir();
    const guest = openBoard({ program: program(), semihostingRoot: root, append: "word" });
    expect(guest.run(100_000)).toBe("budget");
    guest.type("typed\n");
    expect([guest.run(), guest.output]).toEqual([42, "word 2.50 typed\ntwo\n"]);
    expect(readFileSync(join(root, "notes.txt"), "utf8")).toBe("one two\n");
  });

  test("changes a byte in the middle of a file", () => {
    const guest = openBoard({ program: picolibc(caseSource("update.c"), flags), semihostingRoot: scratchDir() });
    guest.run();
    expect(guest.output).toBe("aZcdef\n");
  });

  test("opens no file without a root, and the user is told of the flag", () => {
    const guest = openBoard({ program: program() });
    guest.type("\n");
    expect(guest.run()).toBe(1);
    expect(guest.warnings).toEqual([expect.stringMatching(/"notes.txt".*--semihosting-root/)]);
  });

  test("is replayed with no host effect", () => {
    const root = scratchDir();
    const guest = openBoard({ program: program(), semihostingRoot: root, append: "word" });
    const history = new History(guest.machine, 1 << 24);
    const runToEnd = () => expect(Array.from({ length: 100 }, () => history.run(10_000).kind)).toContain("exit");
    history.apply({ kind: "console", bytes: Buffer.from("typed\n") });
    runToEnd();
    writeFileSync(join(root, "notes.txt"), "changed");
    finish(history.seek(history.start));
    runToEnd();
    expect([guest.run(), guest.output]).toEqual([42, "word 2.50 typed\ntwo\n"]);
    expect(readFileSync(join(root, "notes.txt"), "utf8")).toBe("changed");
  });
});

const [OPEN, CLOSE, WRITE0, WRITE, READ, READC, ISERROR, ISTTY, SEEK, FLEN] = [1, 2, 4, 5, 6, 7, 8, 9, 10, 12];
const [TMPNAM, REMOVE, RENAME, TIME, SYSTEM, ERRNO, CMDLINE, EXIT, TICKFREQ] = [13, 14, 15, 17, 18, 19, 21, 24, 49];
const [WRITEC, CLOCK, HEAPINFO, EXIT_EXTENDED, ELAPSED] = [0x03, 0x10, 0x16, 0x20, 0x30];
const [R, W, A] = [0, 4, 8];
const [BLOCK, BUFFER] = [0x80001000n, 0x80002000n];
const caller = lazy(() =>
  buildWith(
    [...GCC, ...BARE, "-march=rv64g"],
    ".globl _start; _start: slli x0, x0, 0x1f; ebreak; srai x0, x0, 7; ebreak",
  ),
);

/** Makes single calls on RV64. A string among the fields is put in memory and passed by its address. */
function openCaller(options: BoardOptions = {}) {
  const guest = openBoard({ program: caller(), ...options });
  const { ram, harts } = guest.machine;
  function call(operation: number, ...fields: (number | bigint | string)[]) {
    fields.forEach((field, index) => {
      const place = BUFFER + BigInt(index + 1) * 0x1000n;
      if (typeof field === "string") ram.write(place, Buffer.from(`${field}\0`));
      ram.write(BLOCK + BigInt(8 * index), toLittleEndian(typeof field === "string" ? place : BigInt(field), 8));
    });
    return callWith(operation, BLOCK);
  }
  function callWith(operation: number, parameter: bigint) {
    harts[0].pc = 0x80000000n;
    harts[0].setX(10, BigInt(operation));
    harts[0].setX(11, parameter);
    guest.run(3);
    return Number(BigInt.asIntN(64, harts[0].x(10)));
  }
  return Object.assign(guest, {
    call,
    callWith,
    open: (name: string, mode: number) => call(OPEN, name, mode, Buffer.byteLength(name)),
    buffer: (length: number) => Buffer.from(ram.view(BUFFER, length)!).toString("latin1"),
  });
}

describe("the operations", () => {
  test("move a file's bytes, and answer with the count that was not moved", () => {
    const root = scratchDir();
    const { call, open, buffer } = openCaller({ semihostingRoot: root });
    expect(call(WRITE, open("a", W), "abc", 3)).toBe(0);
    expect(call(WRITE, open("a", A), "de", 2)).toBe(0);
    const file = open(join(root, "a"), R);
    expect([call(FLEN, file), call(ISTTY, file), call(SEEK, file, 1)]).toEqual([5, 0, 0]);
    expect([call(READ, file, BUFFER, 10), buffer(4), call(READ, file, BUFFER, 10)]).toEqual([6, "bcde", 10]);
    expect([call(WRITE, file, "x", 1), call(ERRNO)]).toEqual([1, EBADF]);
    expect([call(CLOSE, file), call(CLOSE, file)]).toEqual([0, -1]);
    expect([call(RENAME, "a", 1, "b", 1), readdirSync(root)]).toEqual([0, ["b"]]);
    expect([call(REMOVE, "b", 1), call(REMOVE, "b", 1), call(ERRNO)]).toEqual([0, -1, ENOENT]);
  });

  test("append to a file until the guest seeks", () => {
    const root = scratchDir();
    const { call, open } = openCaller({ semihostingRoot: root });
    call(WRITE, open("a", W), "abc", 3);
    const [first, second] = [open("a", A + 2), open("a", A)];
    call(READ, first, BUFFER, 1);
    [first, second, first].forEach((file, i) => call(WRITE, file, `${i}`, 1));
    call(SEEK, first, 1);
    call(WRITE, first, "Z", 1);
    expect(readFileSync(join(root, "a"), "utf8")).toBe("aZc012");
  });

  test("reach the console, and tell the end of its input", () => {
    const guest = openCaller();
    const { call, open, type } = guest;
    const [input, output] = [open(":tt", R), open(":tt", W)];
    type("abc");
    type("");
    expect([call(ISTTY, input), call(READC), call(READ, input, BUFFER, 5), guest.buffer(2)]).toEqual([1, 97, 3, "bc"]);
    expect([call(READ, input, BUFFER, 5), call(READC)]).toEqual([5, -1]);
    call(WRITE, output, "out", 3);
    call(WRITE0, 0x2121);
    call(WRITEC, 0x3f3f);
    expect(guest.output).toBe("out!!?");
  });

  test("describe the host", () => {
    const { call, open, buffer } = openCaller({ append: "a b" });
    expect([call(READ, open(":semihosting-features", R), BUFFER, 8), buffer(5)]).toEqual([3, "SHFB\x01"]);
    expect([open(":semihosting-features", W), call(ISERROR, -1), call(ISERROR, 3)]).toEqual([-1, 1, 0]);
    expect([call(CMDLINE, BUFFER, 3), call(CMDLINE, BUFFER, 4), buffer(4)]).toEqual([-1, 0, "a b\0"]);
    expect([call(TMPNAM, BUFFER, 7, 64), call(TICKFREQ)]).toEqual([0, 10_000_000]);
    const before = Math.floor(Date.now() / 1000);
    expect(call(TIME)).toBeGreaterThanOrEqual(before);
  });

  test("fill the four fields of the heap's block, through the pointer to it", () => {
    const { call, buffer, machine } = openCaller();
    machine.ram.write(BUFFER, Buffer.alloc(33, "x"));
    call(HEAPINFO, BUFFER);
    expect(buffer(33)).toBe(`${"\0".repeat(32)}x`);
  });

  test("count time from the start of execution, whatever the guest makes of mtime", () => {
    const { call, callWith, buffer, machine, device } = openCaller();
    const second = call(TICKFREQ);
    machine.apply({ kind: "elapse", ticks: 3 * second });
    device("CLINT").write(0xbff8, 8, 1n << 40n);
    expect([call(CLOCK), callWith(ELAPSED, BUFFER)]).toEqual([300, 0]);
    expect(Number(Buffer.from(buffer(8), "latin1").readBigUInt64LE()) / second).toBeCloseTo(3);
    machine.reset();
    expect(call(CLOCK)).toBe(0);
  });

  test("fail SYS_ELAPSED in both registers, and leave the parameter alone otherwise", () => {
    const { callWith, machine } = openCaller();
    const parameter = () => BigInt.asIntN(64, machine.harts[0].x(11));
    expect([callWith(ELAPSED, BUFFER), parameter()]).toEqual([0, BUFFER]);
    expect([callWith(ELAPSED, 0x1234n), parameter()]).toEqual([-1, -1n]);
  });

  test("fail on bad arguments", () => {
    const { call, open } = openCaller();
    const errnoOf = (result: number) => (result === 0 ? "succeeded" : call(ERRNO));
    expect(errnoOf(call(OPEN, 0x1234, R, 4))).toBe(EFAULT);
    expect(errnoOf(open(":tt", 12))).toBe(EINVAL);
    expect(errnoOf(call(WRITE, open(":tt", W), BUFFER, 1n << 62n))).toBe(EFAULT);
    expect(errnoOf(call(FLEN, 0))).toBe(EBADF);
    expect([255, 256].map((id) => errnoOf(call(TMPNAM, BUFFER, id, 64)))).toEqual(["succeeded", EINVAL]);
    expect(errnoOf(call(0x77))).toBe(ENOSYS);
    while (open(":tt", R) > 0);
    expect(call(ERRNO)).toBe(EMFILE);
  });

  test.each([EXIT, EXIT_EXTENDED])("end the run with a failure for any reason but an exit (%i)", (operation) => {
    const { call, machine } = openCaller();
    call(operation, 0x20023, 0);
    expect(machine.exitStatus).toBe(1);
  });

  test("leave a lone ebreak to trap", () => {
    const { call, machine } = openCaller();
    call(ERRNO);
    expect(machine.run(1, { trap: () => true })).toMatchObject({ kind: "trap", trap: { cause: 3 } });
  });

  test("go on in a file that was closed after the checkpoint", () => {
    const root = scratchDir();
    const { call, open, machine } = openCaller({ semihostingRoot: root });
    const file = open("a", W);
    call(WRITE, file, "abc", 3);
    const saved = machine.save();
    call(CLOSE, file);
    machine.restore(saved);
    call(WRITE, file, "d", 1);
    expect(readFileSync(join(root, "a"), "utf8")).toBe("abcd");
  });
});

describe("the root", () => {
  function confined() {
    const outer = scratchDir();
    const root = join(outer, "root");
    mkdirSync(join(root, "sub"), { recursive: true });
    for (const name of ["other", "root-twin", "root/..inside"]) writeFileSync(join(outer, name), "text");
    symlinkSync("../other", join(root, "link"));
    symlinkSync("../new", join(root, "dangling"));
    symlinkSync("..", join(root, "up"));
    symlinkSync("../..inside", join(root, "sub/link"));
    tool(["mkfifo", join(root, "pipe")]);
    return { outer, root, ...openCaller({ semihostingRoot: root }) };
  }

  test("lets names and links through that stay inside", () => {
    const { open } = confined();
    for (const name of ["..inside", "sub/../..inside", "sub/link"]) expect(open(name, R)).toBeGreaterThan(0);
  });

  test("may be given through a link, which an absolute name then goes through too", () => {
    const alias = join(scratchDir(), "alias");
    symlinkSync(confined().root, alias);
    const { open } = openCaller({ semihostingRoot: alias });
    expect(open(join(alias, "..inside"), R)).toBeGreaterThan(0);
    for (const name of ["up/other", "link", "."]) expect(open(join(alias, name), R)).toBe(-1);
  });

  test("keeps the guest from every file outside", () => {
    const { outer, open, call } = confined();
    for (const name of [
      "../other",
      "sub/../../other",
      "../root-twin",
      join(outer, "other"),
      "up/other",
      "up/new",
      ".",
    ]) {
      const results = [open(name, R), open(name, W), call(REMOVE, name, name.length)];
      results.push(call(RENAME, name, name.length, "in", 2), call(RENAME, "..inside", 8, name, name.length));
      expect([name, ...results, call(ERRNO)]).toEqual([name, -1, -1, -1, -1, -1, EACCES]);
    }
    for (const name of ["link", "dangling", "pipe", "sub", "a\0b"])
      expect([open(name, R), open(name, W)]).toEqual([-1, -1]);
    expect(readdirSync(outer)).toEqual(["other", "root", "root-twin"]);
    expect(readFileSync(join(outer, "other"), "utf8")).toBe("text");
  });

  test("lets no host command run", () => {
    const { root, call } = confined();
    const command = `touch ${root}/ran`;
    expect([call(SYSTEM, command, command.length), existsSync(join(root, "ran"))]).toEqual([-1, false]);
  });
});
