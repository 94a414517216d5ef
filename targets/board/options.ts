import type { Xlen } from "../../src/bits.js";
import type { DialectName } from "../../src/cfi/dialect.js";
import { UserError } from "../../src/user-error.js";

/** The machine, as users describe it: each field but `program` is the flag of that name. */
export interface BoardOptions {
  /** An ELF, flat, Intel HEX or S-record file, or `example:NAME`. Without one, RAM is empty. */
  readonly program?: string;
  readonly cfi?: "auto" | DialectName;
  readonly xlen?: Xlen;
  readonly harts?: number;
  readonly memory?: string | number;
  readonly ram?: readonly string[];
  readonly kernel?: string;
  readonly initrd?: string;
  readonly append?: string;
  readonly load?: readonly string[];
  readonly semihostingRoot?: string;
}

interface Flag {
  readonly type: "string" | "number";
  readonly describe: string;
  readonly choices?: readonly (string | number)[];
  /** It may be given several times. */
  readonly array?: boolean;
  readonly defaultDescription?: string;
}

export const DEFAULT_MEMORY = "256M";
const MAX_HARTS = 8;

export const BOARD_FLAGS: Readonly<Record<string, Flag>> = {
  cfi: {
    type: "string",
    describe: "The CFI dialect; auto looks at the program",
    choices: ["auto", "draft", "ratified", "off"],
    defaultDescription: "auto",
  },
  xlen: { type: "number", describe: "Register width", choices: [32, 64], defaultDescription: "the ELF's class, or 64" },
  harts: { type: "number", describe: `Number of harts, up to ${MAX_HARTS}`, defaultDescription: "1" },
  memory: { type: "string", describe: "Size of the RAM at 0x80000000, up to 2G", defaultDescription: DEFAULT_MEMORY },
  ram: { type: "string", array: true, describe: "More RAM, as BASE:SIZE; it replaces a device that it overlaps" },
  kernel: { type: "string", describe: "A kernel (ELF or flat) for the program to start" },
  initrd: { type: "string", describe: "An initial RAM disk for the kernel" },
  append: { type: "string", describe: "The kernel's command line" },
  load: { type: "string", array: true, describe: "Another file to load, as FILE@ADDRESS" },
  "semihosting-root": { type: "string", describe: "The one folder whose files the guest may open" },
};

function fieldOf(flag: string): keyof BoardOptions {
  return flag.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()) as keyof BoardOptions;
}

/** Options also come from launch configurations and from JavaScript, where nothing has checked their types. */
export function checkOptions(options: BoardOptions): void {
  const refuse = (flag: string, value: unknown, expected: string): never => {
    throw new UserError(`${flag}: ${Number.isNaN(value) ? "this" : JSON.stringify(value)} is not ${expected}.`);
  };
  for (const [flag, { type, choices, array }] of Object.entries(BOARD_FLAGS)) {
    const given = options[fieldOf(flag)];
    if (given === undefined || flag === "memory") continue;
    if (Array.isArray(given) !== Boolean(array)) refuse(`--${flag}`, given, array ? "a list" : `one ${type}`);
    for (const value of [given].flat()) {
      if (choices?.includes(value) === false) refuse(`--${flag}`, value, `one of ${choices.join(", ")}`);
      if (typeof value !== type) refuse(`--${flag}`, value, `a ${type}`);
      if (value === "" && flag !== "append") refuse(`--${flag}`, value, "a value");
    }
  }
  const { harts = 1, program = "-" } = options;
  if (!Number.isInteger(harts) || harts < 1 || harts > MAX_HARTS) {
    refuse("--harts", harts, `a whole number from 1 to ${MAX_HARTS}`);
  }
  if (typeof program !== "string" || program === "") refuse("PROGRAM", program, "a file name");
}

/** Picks the machine's options out of parsed arguments or a launch configuration, under either spelling. */
export function boardOptionsFrom(source: object): BoardOptions {
  const values = source as Record<string, unknown>;
  const entries = ["program", ...Object.keys(BOARD_FLAGS)].flatMap((flag) => {
    const value = values[flag] ?? values[fieldOf(flag)];
    if (value === undefined || value === null) return [];
    return [[fieldOf(flag), BOARD_FLAGS[flag]?.array ? [value].flat() : value]];
  });
  return Object.fromEntries(entries) as BoardOptions;
}

/** The command-line words that ask for the same machine. */
export function boardArguments(options: BoardOptions): string[] {
  const flags = Object.keys(BOARD_FLAGS).flatMap((flag) =>
    [options[fieldOf(flag)] ?? []].flat().map((value) => `--${flag}=${value}`),
  );
  return options.program === undefined ? flags : [...flags, options.program.replace(/^-/, "./-")];
}
