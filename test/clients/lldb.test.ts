import { describe, expect, it } from "vitest";
import { resolveProgram } from "../../targets/board/examples.js";
import { start } from "../support/cli.js";
import { serve } from "../support/gdb.js";
import { buildC } from "../support/guests.js";

/** Runs the commands, and gives what each of them printed. */
async function lldb(program: string, commands: string[]) {
  const { port } = await serve([program]);
  const setUp = ["settings set plugin.process.gdb-remote.packet-timeout 60", `gdb-remote 127.0.0.1:${port}`];
  const args = [...setUp, ...commands].flatMap((command) => ["-o", command]);
  // In batch mode LLDB would give up at the first signal.
  const { stdout, stderr } = await start("lldb-22", ["--no-lldbinit", "--no-use-colors", program, ...args], {
    input: "quit\ny\n",
  }).exited;
  expect(stderr).not.toContain("error");
  return stdout.split(/^\(lldb\) .*\n/m).slice(2 + setUp.length);
}

describe("LLDB", () => {
  it.each([
    ["smash", "draft"],
    ["smash-ratified", "ratified"],
  ])("describes the violation in example:%s, and delivers it", async (example, dialect) => {
    const [stop, ssp, stack, status, end] = await lldb(resolveProgram(`example:${example}`), [
      "continue",
      "register read ssp",
      "process plugin packet monitor shadow-stack",
      "process plugin packet monitor cfi status",
      "continue",
    ]);
    expect(stop).toMatch(/stop reason = .*return address mismatch: expected 0x\w+ <inner\+\d+>, actual 0x\w+ <gadget>/);
    expect(ssp).toMatch(/ssp = 0x000000008/);
    expect(stack).toMatch(/#0 0x\w+ in inner/);
    expect(status).toContain(`dialect: ${dialect}`);
    expect(end).toContain("exited with status = 134");
  });

  it.each([32, 64] as const)("has breakpoints, backtraces, steps and watchpoints on RV%i", async (xlen) => {
    const program = buildC(
      `int total;
       void add(int n) {
         n *= 2;
         total += n;
       }
       int main(void) { add(3); add(4); return total; }`,
      { xlen },
    );
    const [, hit, trace, stepped, instruction, , , watched, registers] = await lldb(program, [
      "breakpoint set -n add",
      "continue",
      "bt",
      "next",
      "stepi",
      "breakpoint delete 1",
      "watchpoint set variable total",
      "continue",
      "register read --all",
    ]);
    expect(hit).toContain("stop reason = breakpoint 1.1");
    expect(trace).toMatch(/#0: .*add\(n=3\).*\n.*#1: .*main/);
    expect(stepped).toMatch(/step over\n.*guest.c:4/);
    expect(instruction).toContain("instruction step into");
    expect(watched).toMatch(/old value: 0\nnew value: 6/);
    expect(registers).toMatch(/shadow_depth = /);
    expect(registers).not.toContain("unavailable");
  });
});
