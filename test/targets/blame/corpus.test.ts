import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { blameText } from "../../../targets/blame/text.js";
import { runCli, scratchDir } from "../../support/cli.js";
import { blameOf, BUGS, build, INNOCENT, LINUX_BUGS, type Program } from "./corpus.js";
import { describeCorpus, expectRight } from "./score.js";

// test/latest has the other builds.
describeCorpus({ cfi: "ratified", level: "-O0" });

test.each(LINUX_BUGS)("in a Linux program, $name is a $cause", (bug) => {
  const elf = join(scratchDir(), bug.name.replace(".c", ""));
  execFileSync("riscv64-linux-gnu-gcc", ["-g", "-O2", "-w", "-fno-stack-protector", bug.path, "-o", elf]);
  expectRight(bug, blameOf(bug, elf));
});

function built(name: string, level = "-O2"): [Program, string] {
  const program = [...BUGS, ...INNOCENT].find((candidate) => candidate.name === name)!;
  return [program, build(program, { cfi: program.setting("needs") ? "ratified" : "off", level }, scratchDir())];
}

test("the callers pass through a trap to the interrupted function, with no shadow stack", () => {
  const { source, culprit } = blameOf(...built("return_interrupt_handler.c"));
  const functions = source!.map((frame) => frame.function);
  expect(functions.slice(0, 4)).toEqual(["memset", "on_timer", "await_reply", "main"]);
  expect(culprit!.callers.filter(({ interrupted }) => interrupted)).toMatchObject([{ symbol: "await_reply" }]);
});

test("the trail runs from the culprit through each copy to the jump", () => {
  const found = blameOf(...built("pointer_struct_assignment.c"));
  const functions = found.trail.map(({ source }) => source.find(({ file }) => file.endsWith("assignment.c"))?.function);
  expect(functions).toEqual(["main", "commit", "commit", "main", "main"]);
  expect(found.trail[0].step).toBe(found.culprit?.step);
  expect(blameText(found)).toMatch(/trail:\n.*from main at .*:11: .*\n.*commit at .*:5: loaded it/);
});

test("a function that was built without landing pads is named as that", () => {
  const found = blameOf(...built("library_without_pads.c"));
  expect(found.summary).toBe("library_function was built without landing pads, so no store is to blame");
});

test("`run` blames the fault whose handler has ended the guest", async () => {
  const [bug, elf] = built("pointer_text.c");
  const { status, stderr } = await runCli(["run", "--on-violation", "stop", elf]);
  expect(stderr).toMatch(new RegExp(`overwrote a good function pointer[^]*main at \\S*text.c:${bug.lineOf("BUG")},`));
  expect(status).toBe(134);
});
