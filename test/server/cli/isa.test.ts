import { expect, test } from "vitest";
import { build } from "../../support/cc.js";
import { runCli } from "../../support/cli.js";
import { lazy } from "../../support/guests.js";

const SOURCE = `int main(void) { long bytes; __asm__ volatile("csrr %0, vlenb" : "=r"(bytes)); return bytes; }`;
const program = lazy(() => build(SOURCE, { flags: ["-march=rva23u64"], cfi: "off" }));

test.each([
  ["run", 16],
  ["run --vlen 512", 64],
  ["run --isa rva23s64_zvl256b", 32],
  ["qemu -M virt -nographic -bios none -cpu rva23s64,vlen=256 -kernel", 32],
])("%s gives vector registers of %i bytes", async (words, bytes) => {
  expect((await runCli([...words.split(" "), program()])).status).toBe(bytes);
});

test.each([
  ["--isa rv64gc", /harts lack.* v,[^]*illegal-instruction/],
  ["--isa rv64gc_zkn", /--isa: .*cannot have zkn/],
  ["--isa rv64gc --vlen 256", /vector length needs v/],
  ["--isa rv32gc", /RV64 program, and the harts are RV32/],
  ["--isa rv64gc_zicfiss --cfi draft", /does not fit --cfi draft/],
])("with %s, the run says what is wrong", async (flags, reason) => {
  const { stdout, stderr } = await runCli(["run", ...flags.split(" "), program()]);
  expect(stderr + stdout).toMatch(reason);
});
