/** The options about the console, semihosting and the debugger's port. */
import { UserError } from "../../../src/spec/user-error.js";
import type { BoardOptions } from "../../../targets/board/options.js";
import type { QemuSetup } from "../../../targets/board/qemu-setup.js";
import type { QemuArguments } from "./arguments.js";
import { Properties } from "./properties.js";

/** Undefined is standard input and output. */
type End = QemuSetup["serial"];

const NOWHERE: End = {};
const NO_MONITOR = "There is no QEMU monitor. Serve with -s, and use GDB's monitor command.";

export interface Consoles {
  readonly serial: End;
  readonly options: BoardOptions;
  readonly semihostingOnConsole: boolean;
}

export function translateConsoles(args: QemuArguments): Consoles {
  const chardevs = new Map(args.each("chardev", "backend").map((it) => [it.need("id"), readChardev(it)]));
  const endOf = (option: string, id: string): End => {
    if (!chardevs.has(id)) throw new UserError(`${option}: there is no -chardev with id=${id}.`);
    return chardevs.get(id);
  };

  for (const monitor of args.all("monitor")) {
    if (!["none", "null", "/dev/null"].includes(monitor)) throw new UserError(`-monitor ${monitor}: ${NO_MONITOR}`);
  }
  for (const monitor of args.each("mon", "chardev")) {
    endOf("-mon", monitor.need("chardev"));
    monitor.oneOf("mode", ["readline"], NO_MONITOR);
    monitor.finish("id", "pretty");
  }
  // The board has one UART, so QEMU connects the first alone.
  const [serial] = args.all("serial").map((text) => readSerial(text, endOf));

  const config = args.merged("semihosting-config");
  const enabled = config.flag("enable") ?? (args.has("semihosting") || args.has("semihosting-config"));
  config.oneOf("target", ["native", "auto"], "The calls are answered here, not by GDB.");
  const chardev = config.take("chardev");
  if (chardev !== undefined && endOf(config.option, chardev)) config.refuse("its chardev must be stdio.");
  const [argv0, ...words] = config.takeAll("arg");
  config.finish("userspace");
  const commandLine = argv0 === undefined ? {} : { argv0, args: words };
  return {
    serial,
    semihostingOnConsole: chardev !== undefined,
    options: enabled ? { semihostingRoot: ".", ...commandLine } : { semihosting: false },
  };
}

function readChardev(chardev: Properties): End {
  const backend = chardev.oneOf("backend", ["stdio", "file", "null"]);
  const end = backend === "file" ? { file: chardev.need("path") } : backend === "null" ? NOWHERE : undefined;
  chardev.finish("mux", "signal");
  return end;
}

function readSerial(text: string, endOf: (option: string, id: string) => End): End {
  const [, kind, rest] = /^(?:mon:)?(?:(file|chardev):)?(.*)$/s.exec(text) ?? [];
  if (kind === "chardev") return endOf("-serial", rest);
  if (kind === "file") return { file: rest };
  if (["stdio", "/dev/stdout", "/dev/tty"].includes(rest)) return undefined;
  if (["none", "null", "/dev/null"].includes(rest)) return NOWHERE;
  throw new UserError(`-serial ${text} is not supported. It may be stdio, file:FILE, chardev:ID or null.`);
}

export interface DebugPort {
  readonly host?: string;
  readonly port?: string;
  readonly stdio?: boolean;
}

/** Undefined if no debugger is wanted. */
export function translateDebugPort(args: QemuArguments): DebugPort | undefined {
  const text = args.last("gdb") ?? "none";
  if (text === "none") return args.has("s") || args.has("S") ? {} : undefined;
  if (text === "stdio") return { stdio: true };
  const [, host, port, rest] = /^tcp:(?:\[(?=.*\]))?(.*?)\]?:(\d+)(?:,(.*))?$/s.exec(text) ?? [];
  if (port === undefined)
    throw new UserError(`-gdb ${text} is not supported. Write tcp::PORT, tcp:HOST:PORT or stdio.`);
  new Properties("-gdb", rest ?? "").finish("server", "wait", "nowait", "nodelay", "ipv4", "ipv6");
  return { host: host || undefined, port };
}
