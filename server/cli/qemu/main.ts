import { rmSync, writeFileSync } from "node:fs";
import type { Logger } from "pino";
import manifest from "../../../package.json" with { type: "json" };
import { UserError } from "../../../src/spec/user-error.js";
import { concerning } from "../../../targets/board/files.js";
import type { BoardOptions } from "../../../targets/board/options.js";
import { deviceTreeOf } from "../../../targets/board/virt.js";
import type { RunFlags } from "../run-program.js";
import type { ServeFlags } from "../serve-main.js";
import { helpText, QEMU_VERSION, QemuArguments } from "./arguments.js";
import { translateDebugPort } from "./console.js";
import { translate } from "./translate.js";

const VERSION_LINE = `QEMU emulator version ${QEMU_VERSION} (${manifest.name} ${manifest.version})\n`;

/** `shadowhart qemu`. Gives the exit status. */
export async function runQemu(
  words: readonly string[],
  own: BoardOptions,
  flags: RunFlags & ServeFlags,
  log: Logger,
): Promise<number> {
  const args = new QemuArguments(words);
  if (args.has("version") || args.has("help")) {
    process.stdout.write(VERSION_LINE + (args.has("help") ? helpText() : ""));
    return 0;
  }
  const { options, dumpTree } = translate(args, own);
  if (dumpTree !== undefined) {
    const tree = deviceTreeOf(options, log);
    concerning(`dumpdtb=${dumpTree}`, () => writeFileSync(dumpTree, tree));
    return 0;
  }

  const port = translateDebugPort(args);
  checkFlags(flags, port !== undefined);
  if (!port && (options.program ?? options.kernel ?? options.load ?? options.qemu?.files?.at(0)) === undefined) {
    throw new UserError("There is nothing to run. Give -kernel, -bios or -device loader.");
  }
  notePid(args.last("pidfile"));
  if (!port) return (await import("../run-program.js")).runProgram(options, flags, log);
  const { serveBoard } = await import("../serve-main.js");
  const place = { host: flags.host ?? port.host, port: flags.port ?? port.port, stdio: flags.stdio ?? port.stdio };
  return serveBoard(options, { ...flags, ...place, run: flags.run ?? !args.has("S"), endWithGuest: true }, log);
}

/** A flag of the mode that is not taken would be ignored. */
function checkFlags(flags: RunFlags & ServeFlags, serving: boolean): void {
  const { onViolation, audit, report, maxInstructions, stats, port, host, stdio, run, once } = flags;
  const foreign = serving
    ? { "on-violation": onViolation, audit, report, "max-instructions": maxInstructions, stats }
    : { port, host, stdio, run, once };
  const [name] = Object.entries(foreign).find(([, value]) => value !== undefined) ?? [];
  if (name) throw new UserError(`--${name} ${serving ? "does not go with" : "needs"} -s, -S or -gdb.`);
}

function notePid(path: string | undefined): void {
  if (path === undefined) return;
  concerning(`-pidfile ${path}`, () => writeFileSync(path, `${process.pid}\n`));
  process.on("exit", () => rmSync(path, { force: true }));
}
