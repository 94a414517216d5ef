import type { Xlen } from "../../src/spec/bits.js";
import type { DialectName } from "../../src/spec/extensions.js";
import { VLENS } from "../../src/spec/isa.js";
import { UserError } from "../../src/spec/user-error.js";
import type { QemuSetup } from "./qemu-setup.js";

/** The machine, as users describe it: each field but `program`, `args`, `audit` and `qemu` is the flag of that name. */
export interface BoardOptions {
  /** An ELF, flat, Intel HEX or S-record file, or `example:NAME`. Without one, RAM is empty. */
  readonly program?: string;
  /** The words after `--`. */
  readonly args?: readonly string[];
  readonly argv0?: string;
  readonly like?: "qemu";
  readonly cfi?: "auto" | DialectName;
  readonly xlen?: Xlen;
  readonly isa?: string;
  readonly vlen?: number;
  readonly harts?: number;
  readonly memory?: string | number;
  readonly ram?: readonly string[];
  readonly kernel?: string;
  readonly initrd?: string;
  readonly append?: string;
  readonly dtb?: string;
  readonly load?: readonly string[];
  readonly disk?: readonly string[];
  readonly share?: readonly string[];
  readonly semihosting?: boolean;
  readonly semihostingRoot?: string;
  readonly reboot?: boolean;
  readonly symbols?: readonly string[];
  readonly linux?: boolean;
  readonly sysroot?: string;
  readonly env?: readonly string[];
  readonly inheritEnv?: boolean;
  readonly guard?: boolean;
  /** The machine shows its indirect jumps, for `run --audit`. */
  readonly audit?: boolean;
  readonly qemu?: QemuSetup;
}

interface Flag {
  readonly type: "string" | "number" | "boolean";
  readonly describe: string;
  readonly choices?: readonly (string | number)[];
  /** It may be given several times. */
  readonly array?: boolean;
  readonly mayBeEmpty?: boolean;
  readonly defaultDescription?: string;
}

export const DEFAULT_MEMORY = "256M";
export const MAX_HARTS = 8;

export const BOARD_FLAGS: Readonly<Record<string, Flag>> = {
  args: { type: "string", array: true, mayBeEmpty: true, describe: "The program's arguments" },
  argv0: { type: "string", describe: "The name that the program is told it has", defaultDescription: "PROGRAM" },
  like: { type: "string", choices: ["qemu"], describe: "Choose as QEMU does where the specifications leave a choice" },
  cfi: {
    type: "string",
    describe: "The CFI dialect; auto looks at the program",
    choices: ["auto", "draft", "ratified", "off"],
    defaultDescription: "auto",
  },
  guard: {
    type: "boolean",
    describe: "Check returns and indirect jumps in the emulator, in any program",
    defaultDescription: "on for Linux programs",
  },
  xlen: { type: "number", describe: "Register width", choices: [32, 64], defaultDescription: "the ELF's class, or 64" },
  isa: {
    type: "string",
    describe: "The harts' extensions, such as rv64gc or rva23s64",
    defaultDescription: "all but Smstateen",
  },
  vlen: {
    type: "number",
    describe: "The bits in a vector register",
    choices: VLENS,
    defaultDescription: `${VLENS[0]}`,
  },
  harts: { type: "number", describe: `Number of harts, up to ${MAX_HARTS}`, defaultDescription: "1" },
  memory: { type: "string", describe: "Size of the RAM at 0x80000000, up to 2G", defaultDescription: DEFAULT_MEMORY },
  ram: { type: "string", array: true, describe: "More RAM, as BASE:SIZE; it replaces a device that it overlaps" },
  kernel: { type: "string", describe: "A kernel for PROGRAM to start, or else for the bundled SBI firmware" },
  initrd: { type: "string", describe: "An initial RAM disk for the kernel" },
  append: { type: "string", mayBeEmpty: true, describe: "The kernel's command line" },
  dtb: { type: "string", describe: "A flattened device tree, in place of the board's" },
  load: { type: "string", array: true, describe: "Another file to load, as FILE@ADDRESS" },
  disk: { type: "string", array: true, describe: "A raw disk image, as FILE, or FILE,write to change the file" },
  share: { type: "string", array: true, describe: "A host folder for the guest, as DIR or DIR,read-only" },
  semihosting: { type: "boolean", describe: "Answer semihosting calls", defaultDescription: "true" },
  "semihosting-root": { type: "string", describe: "The one folder whose files the guest may open" },
  reboot: {
    type: "boolean",
    describe: "With --no-reboot, a guest that reboots exits with 0",
    defaultDescription: "true",
  },
  symbols: {
    type: "string",
    array: true,
    describe: "An ELF file whose names and lines apply wherever its code is mapped",
  },
  linux: { type: "boolean", describe: "Whether PROGRAM is a Linux program", defaultDescription: "from the file" },
  sysroot: {
    type: "string",
    describe: "The folder with a Linux program's loader and libraries",
    defaultDescription: "$QEMU_LD_PREFIX, or the cross toolchain's",
  },
  env: { type: "string", array: true, describe: "A variable for a Linux program, as NAME=VALUE" },
  "inherit-env": {
    type: "boolean",
    describe: "Give a Linux program the whole environment, not just TERM, LANG and TZ",
  },
};

/** Whether the harts set A and D in page-table entries from reset on. */
export function updatesAD({ like, qemu }: BoardOptions): boolean {
  return qemu?.hardwareUpdatesAD ?? like === "qemu";
}

type Field = Exclude<keyof BoardOptions, "qemu" | "audit">;

function fieldOf(flag: string): Field {
  return flag.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()) as Field;
}

/** Options also come from launch configurations and from JavaScript, where nothing has checked their types. */
export function checkOptions(options: BoardOptions): void {
  const refuse = (flag: string, value: unknown, expected: string): never => {
    throw new UserError(`${flag}: ${Number.isNaN(value) ? "this" : JSON.stringify(value)} is not ${expected}.`);
  };
  for (const [flag, { type, choices, array, mayBeEmpty }] of Object.entries(BOARD_FLAGS)) {
    const given = options[fieldOf(flag)];
    if (given === undefined || flag === "memory") continue;
    if (Array.isArray(given) !== Boolean(array)) refuse(`--${flag}`, given, array ? "a list" : `one ${type}`);
    for (const value of [given].flat()) {
      if (choices?.includes(value as string | number) === false)
        refuse(`--${flag}`, value, `one of ${choices.join(", ")}`);
      if (typeof value !== type) refuse(`--${flag}`, value, `a ${type}`);
      if (value === "" && !mayBeEmpty) refuse(`--${flag}`, value, "a value");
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
