import { expect, test } from "vitest";
import { CLI, runCli, start } from "../../support/cli.js";
import { buildAssembly, lazy } from "../../support/guests.js";

/** Each echoes its input until a "." comes. */
const ECHO = "lbu a1, (s0); sb a1, (s0); li a2, '.'; bne a1, a2, 2f; exit 3; 2:";
const polled = lazy(() =>
  buildAssembly(`
    li s0, 0x10000000; li a1, 7; sb a1, 2(s0); lbu a1, 5(s0); lbu a1, (s0)
    1: lbu a1, 5(s0); andi a1, a1, 1; beqz a1, 1b; ${ECHO} j 1b`),
);
const interruptDriven = lazy(() =>
  buildAssembly(`
    li s0, 0x10000000; li s1, 0xc200004; la a0, handler; csrw mtvec, a0
    li a1, 7; sb a1, 2(s0); li a1, 1; sb a1, 1(s0)
    li a0, 0xc000028; sw a1, (a0); li a0, 0xc002000; li a1, 1 << 10; sw a1, (a0)
    li a0, 0x800; csrw mie, a0; csrsi mstatus, 8
    1: wfi; j 1b
    handler: lw a0, (s1); lbu a1, 5(s0); andi a1, a1, 1; beqz a1, 2f; ${ECHO} sw a0, (s1); mret`),
);

/** Runs the command on a pseudo-terminal, and then shows that terminal's modes. */
function onTerminal(program: string) {
  const command = `trap : INT; "${process.execPath}" "${CLI}" run "${program}"; echo "status $?"; stty -a`;
  return start("script", ["--quiet", "--command", command, "/dev/null"], { env: { SHELL: "/bin/sh" } });
}

test.each([
  ["polls", polled],
  ["takes interrupts", interruptDriven],
])("a guest that %s loses nothing from a pipe", async (_, program) => {
  const input = `${Array.from({ length: 8000 }, (_, i) => `line ${i} é\x01x\x03\r\n`).join("")}.`;
  expect(await runCli(["run", program()], { input })).toMatchObject({ status: 3, stdout: input });
});

test("on a terminal, keys reach a guest that reads them one by one, and the stated key leaves", async () => {
  const terminal = onTerminal(polled());
  await terminal.waitFor("Ctrl-A, then x");
  terminal.send("q\x03\x01\x01z");
  await terminal.waitFor("q\x03\x01z");
  terminal.send("\x01x");
  expect((await terminal.exited).stdout).toMatch(/status 0[^]* icanon .* echo /);
});

test("on a terminal, Ctrl-C ends a guest that reads nothing", async () => {
  const terminal = onTerminal(buildAssembly("li a0, 0x10000000; li a1, '!'; sb a1, (a0); j ."));
  await terminal.waitFor("!");
  terminal.send("\x03");
  expect((await terminal.exited).stdout).toMatch("status 130");
});
