import { expect, test } from "vitest";
import { scratchDir } from "../../support/cli.js";
import { debug } from "../../support/gdb.js";
import { BUILDS, DRAFT_PADS } from "../../targets/blame/cases.js";
import { BUGS, build } from "../../targets/blame/corpus.js";

const REFRESH = /enter:\n((?: {2}.*\n)+)/;

test.each(["smash", "smash-ratified"])(
  "in example:%s, blame names memcpy and its caller, and goes there",
  async (name) => {
    const { gdb } = await debug(`example:${name}`);
    expect(await gdb.run("monitor cfi blame")).toContain("not stopped at a violation");
    await gdb.run("continue");
    const registers = await gdb.run("info all-registers");
    const text = await gdb.run("monitor cfi blame");
    expect(text).toMatch(/a stray store[^]*hart 0, \d+ steps ago: sd .* <memcpy\+\d+>/);
    expect(text).toMatch(
      /old .* <inner\+\d+>\n +new .* <gadget>\n +ra .* <victim\+\d+>[^]*#0 .* <inner\+\d+>\n +#1 .* <outer/,
    );
    await gdb.run("maintenance flush register-cache");
    expect(await gdb.run("info all-registers")).toBe(registers);
    expect(await gdb.run("monitor cfi blame there")).toContain("usage");

    // The debugger's calls restore every register, which is not to be mistaken for a clobber.
    await gdb.run('call strlen("")');
    await gdb.run("call strlen(message.filler)");
    const moved = await gdb.run("monitor cfi blame go");
    expect(moved).toMatch(/a stray store[^]*<memcpy/);
    for (const command of REFRESH.exec(moved)![1].trim().split("\n")) await gdb.run(command);
    expect(await gdb.run("backtrace")).toMatch(/#0 .*memcpy .*\n#1 .* victim .*\n#2 .* inner /);
    expect(await gdb.run("continue")).toMatch(/memcpy|strlen|mismatch|SIG/);
  },
);

test("at any stop, blame follows a register or some memory, and goes there", async () => {
  const bug = BUGS.find(({ name }) => name === "pointer_struct_assignment.c")!;
  const { gdb } = await debug(build(bug, { cfi: "ratified", level: "-O0" }, scratchDir()));
  const culprit = new RegExp(`main at \\S+:${bug.lineOf("BUG")},[^]*commit at`);
  await gdb.run(`break ${bug.name}:${bug.lineOf("BUG") + 2}`);
  await gdb.run("continue");
  expect(await gdb.run("monitor cfi blame")).toContain("name a register or an address");
  expect(await gdb.run("monitor cfi blame active+8")).toMatch(culprit);
  expect(await gdb.run("monitor cfi blame active,2")).toMatch(/nothing shows that it is wrong[^]*commit at/);
  expect(await gdb.run("monitor cfi blame active,24")).toContain("commit at");
  expect(await gdb.run("monitor cfi blame $ra")).toMatch(/how ra came to hold[^]*<main/);
  for (const [words, refusal] of [
    ["0", "there is no RAM at 0x0"],
    ["active,0", "SIZE must be"],
    ["a0 a1", "usage"],
  ]) {
    expect(await gdb.run(`monitor cfi blame ${words}`)).toContain(refusal);
  }

  // The runtime's handler has taken the fetch fault, and ends the program.
  await gdb.run("monitor catch exit on");
  await gdb.run("continue");
  const text = await gdb.run("monitor cfi blame go");
  expect(text).toMatch(culprit);
  for (const command of REFRESH.exec(text)![1].trim().split("\n")) await gdb.run(command);
  expect(await gdb.run("backtrace")).toMatch(new RegExp(`strcpy[^]*main .*:${bug.lineOf("BUG")}`));
});

const FINDINGS = {
  byte_stores: "a stray store overwrote",
  aliased_store: "a stray store overwrote",
  other_hart: "a stray store overwrote",
  pivoted_sp: "sp changed",
  computed_ra: "ra was clobbered",
  skipped: "2 frames skipped without unwinding ssp",
  switched: "ssp was switched",
  aliased_shadow: "the shadow stack was written through an alias",
  bad_pointer: "this store last wrote the function pointer",
};

test.each(BUILDS.filter(({ cfi, xlen }) => (cfi === "draft") === (xlen === 64)))(
  "each cause, in $cfi on RV$xlen",
  async ({ cfi, program }) => {
    const start = (history: string) =>
      debug(program(), { flags: ["--cfi", cfi, "--harts", "2", "--history", history], extended: true });
    let { gdb } = await start("1M");
    async function runCase(name: string) {
      await gdb.run("starti");
      await gdb.run(`set *(void **)&chosen = ${name}`);
      if (name === "other_hart") await gdb.run("thread apply 2 set $pc = second_hart");
      if (name === "bad_pointer" && cfi === "draft") await gdb.run(`set $menvcfg = ${DRAFT_PADS}`);
      expect(await gdb.run("continue")).toContain("violation");
    }

    for (const [name, finding] of Object.entries(FINDINGS)) {
      await runCase(name);
      const text = await gdb.run("monitor cfi blame go");
      expect(text).toContain(`blame: ${finding}`);
      for (const command of REFRESH.exec(text)![1].trim().split("\n")) await gdb.run(command);
      expect(await gdb.value("$pc")).toBe(await gdb.value(`&${name}_culprit`));
    }
    ({ gdb } = await start("32K"));
    await runCase("forgotten");
    expect(await gdb.run("monitor cfi blame go")).toMatch(/history does not reach far enough[^]*has not moved/);
  },
);
