// cppdbg and Cortex-Debug cannot be installed without their marketplace, so these send GDB what they would.
import { expect, test } from "vitest";
import { resolveProgram } from "../../../targets/board/examples.js";
import { Gdb, serve } from "../../support/gdb.js";
import { documented } from "./documented.js";

const program = resolveProgram("example:smash");
const inConsole = (command: string) => `-interpreter-exec console "${command}"`;

/** Each command must succeed. Gives their results. */
async function replay(gdb: Gdb, commands: string[]) {
  let results = "";
  for (const command of commands) {
    const result = await gdb.mi(command);
    expect(result, command).toMatch(/^\^(done|connected|running)/);
    results += `${result}\n`;
  }
  return results;
}

async function resume(gdb: Gdb, command: string) {
  await replay(gdb, [command]);
  return gdb.stopped();
}

test("cppdbg's start-up reaches main and then the violation, and its Watch pane shows $shadow_stack", async () => {
  const { port } = await serve([program]);
  const { cwd, miDebuggerServerAddress } = documented("cppdbg", program, port);
  const gdb = await Gdb.start();
  await replay(gdb, [
    "-gdb-set mi-async on",
    inConsole("set pagination off"),
    "-gdb-set auto-solib-add on",
    `-gdb-set solib-search-path ${cwd}:`,
    "-gdb-set stop-on-solib-events 1",
    `-environment-cd ${cwd}`,
    `-file-exec-and-symbols ${program}`,
    inConsole("show architecture"),
    "-break-insert -f main",
    `-target-select remote ${miDebuggerServerAddress}`,
    "-thread-info",
  ]);
  expect(await resume(gdb, "-exec-continue")).toMatch(/Breakpoint 1, main/);
  expect(await resume(gdb, "-exec-continue")).toMatch(/return address mismatch[^]*SIGILL/);

  // It takes a target with one of these for another architecture.
  expect(await replay(gdb, ["-data-list-register-names"])).not.toMatch(/"(lr|eax|rax|ce)"/);
  const panes = await replay(gdb, [
    "-stack-list-frames 0 1000",
    "-stack-list-variables 0",
    "-data-list-register-values x",
    '-var-create - * "$shadow_stack"',
    '-var-list-children --simple-values "var1" 0 1000',
  ]);
  expect(panes).toMatch(/func="victim"[^]*exp="0",numchild="0",value="0x\w+ <outer\+\d+>"/);
});

test("Cortex-Debug's start-up loads the program and stops in main, and so does its reset", async () => {
  const { port } = await serve([program]);
  const { gdbTarget, executable, runToEntryPoint } = documented("cortex-debug", program, port);
  const gdb = await Gdb.start();
  const reset = inConsole("monitor reset halt");
  const runToEntry = async () => {
    await replay(gdb, [`-break-insert -t --function ${runToEntryPoint}`]);
    return resume(gdb, "-exec-continue --all");
  };
  await replay(gdb, [
    "-gdb-version",
    "-gdb-set mi-async on",
    inConsole("set print demangle on"),
    inConsole("set print asm-demangle on"),
    "-enable-pretty-printing",
    inConsole("set output-radix 0xa"),
    inConsole("set input-radix 0xa"),
    `-file-exec-and-symbols "${executable}"`,
    `-target-select extended-remote ${gdbTarget}`,
    reset,
    "-target-download",
    reset,
  ]);
  expect(await runToEntry()).toMatch(/Temporary breakpoint 1, main/);
  expect(await resume(gdb, "-exec-continue --thread 1")).toMatch(/return address mismatch[^]*SIGILL/);

  const panes = await replay(gdb, [
    "-thread-list-ids",
    "-thread-info 1",
    "-stack-info-depth --thread 1 1000",
    "-stack-list-frames --thread 1 0 20",
    "-stack-list-variables --thread 1 --frame 0 --simple-values",
    "-data-list-register-names",
    "-data-list-register-values N",
    '-var-create --thread 1 --frame 0 watch @ "$shadow_stack"',
    '-var-list-children --all-values "watch"',
  ]);
  expect(panes).toMatch(/func="victim"[^]*exp="0",numchild="0",value="0x\w+ <outer\+\d+>"/);

  await replay(gdb, [reset]);
  expect(await runToEntry()).toMatch(/Temporary breakpoint 2, main/);
  await replay(gdb, ["-break-delete", "-target-disconnect"]);
});
