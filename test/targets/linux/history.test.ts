import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { afterAll, expect, test } from "vitest";
import { History } from "../../../src/history/history.js";
import { finish } from "../../../src/history/travel.js";
import type { LinuxProgram } from "../../../targets/linux/program.js";
import { openBoard } from "../../support/board.js";
import { scratchDir } from "../../support/cli.js";
import { digestOf } from "../../support/digest.js";
import { Random } from "../../support/random.js";
import { buildMain, buildProgram } from "./build.js";

const home = process.cwd();
afterAll(() => process.chdir(home));

function record(program: string) {
  const folder = scratchDir();
  process.chdir(folder);
  const guest = openBoard({ program, memory: "48M" });
  return { guest, folder, history: new History(guest.machine, 2 ** 28), linux: guest.board.platform as LinuxProgram };
}

test.each(["files.c", "signals.c", "processes.c", "threads.cc"])(
  "%s goes back to any step, and touches the host only once",
  (name) => {
    const { guest, folder, history, linux } = record(buildProgram(name));
    const look = () => ({ ...digestOf(guest.machine), threads: linux.tracee.threads });
    const random = new Random(17);
    const seen = [look()];
    for (let stop; stop?.kind !== "exit"; seen.push(look())) {
      stop = history.run(random.between(1, 20_000 + (guest.machine.steps >> 1)));
      expect(stop.kind).not.toBe("idle");
      if (random.oneIn(2)) history.checkpoints.ensure();
    }
    guest.board.console.flush();
    rmSync(folder, { recursive: true });
    mkdirSync(folder);

    for (const earlier of [...Array.from({ length: 6 }, () => random.pick(seen)), seen[0], seen.at(-1)!]) {
      finish(history.seek(earlier.steps));
      expect(look()).toEqual(earlier);
    }
    guest.board.console.flush();
    expect({ output: guest.output, warnings: guest.warnings, files: readdirSync(folder) }).toEqual({
      output: "done\n",
      warnings: [],
      files: [],
    });
    guest.board.close();
  },
);

test("a watchpoint stops before a call's write, and the input is read once", () => {
  const { guest, history, linux } = record(
    buildMain('static char bytes[2] __asm__("bytes"); return read(0, bytes, 2) + bytes[1];', "-static"),
  );
  const { machine } = guest;
  const address = linux.symbols.addressOf("bytes")!;
  const watched = () => Buffer.from(machine.current.mmu.peek(address, 2)).toString();
  machine.watchpoints.add({ kind: "write", address: address + 1n, length: 1 });
  expect(history.run(1e6).kind).toBe("idle");
  expect(linux.tracee.running.blockedIn).toBe("read");

  history.apply({ kind: "console", bytes: Buffer.from("abcd") });
  for (let again = 0; again < 2; again++)
    expect(history.run(1e6, { watchpoint: () => true })).toMatchObject({
      kind: "watchpoint",
      hit: { address, size: 2 },
    });
  expect(watched()).toBe("\0\0");
  history.run(1);
  expect(watched()).toBe("ab");
  expect(history.run(1e6)).toEqual({ kind: "exit", status: 2 + "b".charCodeAt(0) });
  guest.board.close();
});

test("a reset starts the program again", () => {
  const { guest, history } = record(buildMain('static int runs; return printf("%d", ++runs + *(char *)malloc(99));'));
  for (let round = 0; round < 2; round++) {
    expect(history.run(2e6)).toEqual({ kind: "exit", status: 1 });
    history.apply({ kind: "reset" });
  }
  guest.board.console.flush();
  expect(guest.output).toBe("11");
  guest.board.close();
});
