/** Everything that the package exports. It ships as it is, so it imports nothing; index.ts implements it. */

/** Each field but `program`, `args` and `input` is the command line's flag of that name, with the same default. */
export interface MachineOptions {
  /** An ELF, flat, Intel HEX or S-record file, or `example:NAME`. */
  program?: string;
  /** The program's arguments. */
  args?: readonly string[];
  /** All of the guest's console input. */
  input?: string;
  argv0?: string;
  like?: "qemu";
  cfi?: "auto" | "draft" | "ratified" | "off";
  /** The harts' extensions: an ISA string or a profile, such as `rv64gc` or `rva23s64`. */
  isa?: string;
  /** The bits in a vector register: 128, 256, 512 or 1024. */
  vlen?: number;
  guard?: boolean;
  xlen?: 32 | 64;
  harts?: number;
  memory?: string | number;
  ram?: readonly string[];
  kernel?: string;
  initrd?: string;
  append?: string;
  dtb?: string;
  load?: readonly string[];
  disk?: readonly string[];
  share?: readonly string[];
  semihosting?: boolean;
  semihostingRoot?: string;
  reboot?: boolean;
  symbols?: readonly string[];
  linux?: boolean;
  sysroot?: string;
  env?: readonly string[];
  inheritEnv?: boolean;
}

export interface RunOptions {
  /** `stop`, the default, halts before the trap. `trap` does as hardware would: it delivers it, or lets the jump happen. */
  onViolation?: "stop" | "trap";
  maxInstructions?: number;
  signal?: AbortSignal;
}

export interface Violation {
  kind:
    | "return_mismatch"
    | "missing_pad"
    | "wrong_label"
    | "misaligned_pad"
    | "shadow_write"
    | "shadow_fetch"
    | "shadow_access"
    | "shadow_misaligned"
    | "guard_return"
    | "guard_jump";
  hart: number;
  pc: bigint;
  /** The symbol that `pc` is in. */
  symbol: string | undefined;
  /** The source of `pc`, the innermost inlined function first. Empty without debug information. */
  source: { function: string; file: string; line: number }[];
  /** For people to read: what `shadowhart run` prints, with the blame. */
  report: string;
}

export interface RunResult {
  /** `asleep`: the guest waits, and nothing can wake it. `interrupted`: the signal was aborted. */
  outcome: "exit" | "violation" | "unhandled-trap" | "budget" | "asleep" | "interrupted";
  /** The guest's exit status, if it has exited. */
  status: number | undefined;
  /** What the guest has printed during this run. */
  output: string;
  violations: Violation[];
}

export interface Server {
  readonly port: number;
  close(): Promise<void>;
}

export interface Machine {
  /** Runs on from where the machine is. */
  run(options?: RunOptions): Promise<RunResult>;
  /** Lets a debugger attach on 127.0.0.1, to the machine as it is. The default port is a free one. */
  serve(options?: { port?: number }): Promise<Server>;
  /** By GDB's name for it: `a0`, `pc`, `ssp`, `mcause`. Unsigned. */
  readRegister(name: string, hart?: number): bigint;
  /** At an address or a symbol, through the hart's current translation. */
  readMemory(address: bigint | string, length: number, hart?: number): Uint8Array;
}

/** Loads the program and halts at its entry point. Throws an error that names the cause if an option or a file is bad. */
export function createMachine(options?: MachineOptions): Machine;
