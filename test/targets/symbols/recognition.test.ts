import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { cpio } from "../../../scripts/latest/initramfs.js";
import { toLittleEndian } from "../../../src/spec/bits.js";
import { Mode } from "../../../src/spec/mode.js";
import { PTE } from "../../../src/spec/page-table.js";
import { ObjectFile } from "../../../src/symbols/object-file.js";
import { locate } from "../../../targets/debug/location.js";
import { filesOfInitrd } from "../../../targets/symbols/initrd.js";
import { Symbols, type SymbolSources } from "../../../targets/symbols/symbols.js";
import { openBoard } from "../../support/board.js";
import { scratchDir } from "../../support/cli.js";
import { buildWith, objcopy, tool } from "../../support/files.js";
import { lazy } from "../../support/guests.js";
import { Random } from "../../support/random.js";

/** `far` lies some pages after `near`. */
const source = (constant: number) => `volatile int counter[4];
int near(int n) { return n * ${constant} + counter[1]; }
void between(void) { ${Array.from({ length: 600 }, (_, n) => `counter[${n % 4}] += ${n};`).join(" ")} }
int far(int n) { return near(n) + 1; }
int main(int n) { return far(n); }`;
const build = (constant: number) =>
  buildWith(["riscv64-linux-gnu-gcc", "-g", "-pie", "-fPIE"], source(constant), "a.c");
const program = lazy(() => build(3));
const stripped = lazy(() => objcopy(program(), ["--strip-all"]));
const nm = lazy(() => tool(["llvm-nm-22", program()]));

const BIAS = 0x2a_a000_0000n;
const at = (name: string) => BIAS + BigInt(`0x${new RegExp(`^(\\w+) . ${name}$`, "m").exec(nm())![1]}`);

/** A hart under Sv39, with some of a file's pages mapped as Linux would map them. */
function mapped(path: string, sources: SymbolSources, { pages = [0, 1, 2, 3, 4], flags = PTE.U, patch = false } = {}) {
  const { machine } = openBoard();
  const [hart] = machine.harts;
  const [root, middle, last, data] = [0n, 1n, 2n, 3n].map((page) => 0x8000_0000n + page * 4096n);
  const enter = (table: bigint, index: bigint, target: bigint, bits = 0n) =>
    machine.ram.write(table + 8n * (index & 511n), toLittleEndian((target >> 2n) | bits | PTE.V, 8));
  enter(root, BIAS >> 30n, middle);
  enter(middle, BIAS >> 21n, last);
  const bytes = readFileSync(path).subarray(0, 5 * 4096);
  if (patch) for (let offset = 100; offset < bytes.length; offset += 100) bytes[offset] ^= 1;
  machine.ram.write(data, bytes);
  for (const page of pages.map(BigInt)) enter(last, page, data + page * 4096n, PTE.R | PTE.X | flags);
  hart.csr.satp = (8n << 60n) | (root >> 12n);
  hart.mode = flags ? Mode.U : Mode.S;
  return new Symbols(machine, sources);
}

describe("a process", () => {
  test("is named by file, function and line, though it runs stripped", () => {
    const symbols = mapped(stripped(), { files: [program()] });
    expect(locate(symbols, at("far") + 2n)).toMatchObject({
      ...{ symbol: "far", offset: 2, object: program() },
      source: [{ function: "far", file: expect.stringMatching(/a\.c$/), line: 4 }],
    });
    expect(symbols.symbolAt(at("counter") + 4n)).toMatchObject({ kind: "data", end: at("counter") + 16n });
    expect(symbols.mappings()).toMatchObject([{ file: { path: program() }, bias: BIAS }]);
    expect(symbols.addressOf("near")).toBe(at("near"));
    expect(locate(symbols, 0x4141_4141n)).toEqual({ address: 0x4141_4141n });
  });

  test("has names on pages that are not present", () => {
    expect(mapped(program(), { files: [program()] }, { pages: [1] }).describe(at("far"))).toMatch("<far>");
  });

  test("is not taken for another build of itself", () => {
    const symbols = mapped(program(), { files: [build(5)] });
    expect([symbols.locate(at("far")), symbols.mappings()]).toEqual([undefined, []]);
  });

  test("is found in a shared folder, also when it is built later, but not through a link", () => {
    const folder = scratchDir();
    symlinkSync(program(), join(folder, "link"));
    const symbols = mapped(program(), { folders: [folder] }, { pages: [0] });
    expect(symbols.debugFileOf(ObjectFile.open(stripped())).hasLines).toBe(false);
    mkdirSync(join(folder, "bin"));
    copyFileSync(program(), join(folder, "bin/a"));
    expect(locate(symbols, at("near"))).toMatchObject({ symbol: "near", object: join(folder, "bin/a") });
  });

  test("is found in an initrd, with its debug file", () => {
    const debug = objcopy(program(), ["--only-keep-debug"]);
    const initrd = cpio({ "/bin/a": readFileSync(stripped()), "/a.debug": readFileSync(debug) });
    expect(locate(mapped(stripped(), { initrd }), at("near"))).toMatchObject({
      object: "/bin/a",
      source: [{ line: 2 }],
    });
  });
});

test("a kernel may have patched its code, but a process may not", () => {
  const files = [program()];
  expect(mapped(program(), { files }, { patch: true, flags: 0n }).describe(at("far"))).toMatch("<far>");
  expect(mapped(program(), { files }, { patch: true }).locate(at("far"))).toBeUndefined();
});

describe("an initrd", () => {
  const archive = lazy(() => {
    const cwd = scratchDir();
    copyFileSync(stripped(), join(cwd, "odd"));
    return execFileSync("cpio", ["--quiet", "-o", "-H", "newc"], { cwd, input: ".\n./odd\n" });
  });
  const names = (...parts: Buffer[]) => filesOfInitrd(Buffer.concat(parts)).map(({ name }) => name);

  test("may be several archives, the last ones compressed", () => {
    const first = cpio({ "/etc/text": "hello", "/lib/first": readFileSync(stripped()) });
    expect(names(archive(), first)).toEqual(["/odd", "/lib/first"]);
    expect(names(first, gzipSync(archive()), gzipSync(first), Buffer.alloc(9))).toEqual([
      "/lib/first",
      "/odd",
      "/lib/first",
    ]);
    expect(names(first, execFileSync("zstd", [], { input: archive() }))).toEqual(["/lib/first", "/odd"]);
  });

  test("that is damaged loses only files", () => {
    const random = new Random(15);
    for (let run = 0; run < 300; run++) {
      const bytes = Buffer.from(archive().subarray(0, random.between(1, archive().length)));
      bytes[random.between(0, 300)] = random.pick([0, 0x30, 0x66, 0xff]);
      expect(names(bytes).length).toBeLessThan(2);
    }
  });
});
