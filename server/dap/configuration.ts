import { UserError } from "../../src/spec/user-error.js";
import { BOARD_FLAGS } from "../../targets/board/options.js";
import { formatSize } from "../../targets/board/size.js";
import { DEFAULT_HISTORY, DEFAULT_HOST, DEFAULT_PORT } from "../rsp/defaults.js";

export type RequestName = "launch" | "attach";

/** The arguments of `launch` or `attach`. Those of `launch` hold the machine's options too, which the board checks. */
export interface Configuration {
  readonly request: RequestName;
  readonly program?: string;
  readonly stopOnEntry?: boolean;
  /** The protocol's own: just run the program. */
  readonly noDebug?: boolean;
  readonly gdb?: string;
  readonly cwd?: string;
  readonly initCommands?: readonly string[];
  readonly history?: string | number;
  readonly host?: string;
  readonly port?: string | number;
}

/** In the terms of JSON Schema. */
interface Setting {
  readonly type: string | readonly string[];
  readonly description: string;
  readonly default?: unknown;
  readonly items?: { readonly type: string };
}

const COMMON: Record<string, Setting> = {
  stopOnEntry: { type: "boolean", description: "Stop before the program runs", default: false },
  gdb: { type: "string", description: "The GDB to start; by default a RISC-V GDB from PATH" },
  cwd: { type: "string", description: "The folder that relative paths start from" },
  initCommands: { type: "array", items: { type: "string" }, description: "GDB commands to run once it is connected" },
};

const SETTINGS: Record<RequestName, Record<string, Setting>> = {
  launch: {
    program: { type: "string", description: "An ELF, flat, Intel HEX or S-record file, or example:NAME" },
    ...COMMON,
    history: {
      type: ["string", "number"],
      description: "Memory for reverse execution; 0 turns it off",
      default: formatSize(DEFAULT_HISTORY),
    },
  },
  attach: {
    port: { type: ["number", "string"], description: "The port of `shadowhart serve`", default: DEFAULT_PORT },
    host: { type: "string", description: "The server's address", default: DEFAULT_HOST },
    program: { type: "string", description: "The ELF file to read symbols from, or example:NAME" },
    ...COMMON,
  },
};

/** Editors add keys of their own, so an unknown key is no error. */
export function configurationFrom(request: RequestName, args: object): Configuration {
  const given = Object.fromEntries(Object.entries(args).filter(([, value]) => value !== null));
  for (const [name, setting] of Object.entries(SETTINGS[request])) {
    if (name in given && !fits(given[name], setting)) {
      const wanted = setting.items ? `a list of ${setting.items.type}s` : `a ${[setting.type].flat().join(" or ")}`;
      throw new UserError(`"${name}" must be ${wanted}, not ${JSON.stringify(given[name])}.`);
    }
  }
  if (request === "launch" && !given.program && !given.kernel) {
    throw new UserError('The launch configuration needs a "program", such as "example:smash".');
  }
  return { ...given, request };
}

function fits(value: unknown, { type, items }: Pick<Setting, "type" | "items">): boolean {
  if (items) return Array.isArray(value) && value.every((item) => fits(item, items));
  return [type].flat().includes(typeof value);
}

/** The JSON Schema of each request's arguments, for an editor to check and complete them. */
export function configurationSchema(): Record<RequestName, object> {
  const machine = Object.entries(BOARD_FLAGS).map(([flag, { type, array, choices, describe }]) => {
    const value = { type: flag === "memory" ? ["string", "number"] : type, enum: choices };
    return [flag, { ...(array ? { type: "array", items: value } : value), description: describe }] as const;
  });
  return {
    launch: { properties: { ...SETTINGS.launch, ...Object.fromEntries(machine) } },
    attach: { properties: SETTINGS.attach },
  };
}
