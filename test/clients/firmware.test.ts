import { expect, test } from "vitest";
import { runCli, startCli } from "../support/cli.js";
import { OPENSBI, picolibc, RV32, U_BOOT } from "../support/files.js";

test("OpenSBI boots U-Boot to a prompt that takes commands, reboots and powers off", async () => {
  const cli = startCli(["run", OPENSBI, "--kernel", U_BOOT, "--harts", "2"]);
  await cli.waitFor(/Platform HART Count +: 2[^]*DRAM: +256 MiB[^]*Hit any key/);
  cli.send("\n");
  await cli.waitFor("=> ");
  cli.send("setexpr sum 0x20 + 0x22; echo sum is $sum\n");
  await cli.waitFor("sum is 42");
  cli.send("reset\n");
  await cli.waitFor(/sum is 42[^]*OpenSBI[^]*Hit any key/);
  cli.send("\npoweroff\n");
  expect((await cli.exited).status).toBe(0);
});

test("U-Boot gets every command of a script that is piped in before it starts", async () => {
  const input = "\nhelp\nmd 80200000 40\nversion\necho the end\npoweroff\n";
  const { status, stdout } = await runCli(["run", OPENSBI, "--kernel", U_BOOT], { input });
  expect(stdout).toMatch(/=> help[^]*=> md 80200000 40[^]*=> version[^]*\nthe end/);
  expect(status).toBe(0);
});

test.each([
  ["RV64", []],
  ["RV32", RV32],
])("a picolibc program prints and exits with its status on %s", async (_, flags) => {
  const program = picolibc('#include <stdio.h>\nint main(void) { printf("%d %s\\n", 6 * 7, "ok"); return 5; }', flags);
  expect(await runCli(["run", program])).toMatchObject({ status: 5, stdout: "42 ok\n" });
});
