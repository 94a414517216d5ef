import { basename } from "node:path";
import { UserError } from "../../src/spec/user-error.js";
import { programsOnPath } from "../../targets/host/programs.js";

/** The likeliest first. A plain `gdb` knows RISC-V on some systems only. */
const NAMES = [/^gdb-multiarch$/, /^riscv[\w-]*-gdb(-py3?)?$/, /^gdb$/];
const INSTALL = "Install GDB 13 or later with RISC-V support (Debian and Ubuntu: apt-get install gdb-multiarch)";

/** The name to suggest to a user. No GDB is started to find it, which would slow the server's start. */
export function likeliestGdb(): string {
  return basename(NAMES.flatMap(programsOnPath).at(0) ?? "gdb-multiarch", ".exe");
}

/** `explicit`, or else a GDB on PATH that knows RISC-V, for choice one with Python. `setting` is how users name theirs. */
export function findGdb(explicit?: string, setting: string = "--gdb"): string {
  // Not imported, since the server needs only `likeliestGdb`, and loading this would slow its start.
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  let withoutPython: string | undefined;
  for (const gdb of explicit === undefined ? NAMES.flatMap(programsOnPath) : [explicit]) {
    const probe = ["-nx", "-batch", "-ex", "set architecture riscv:rv64", "-ex", "python print('has', 'Python')"];
    const { stdout, error } = spawnSync(gdb, probe, { encoding: "utf8", env: { ...process.env, LC_ALL: "C" } });
    if (error || !stdout.includes("riscv:rv64")) continue;
    if (stdout.includes("has Python")) return gdb;
    withoutPython ??= gdb;
  }
  if (withoutPython !== undefined) return withoutPython;
  const cause =
    explicit === undefined ? "There is no RISC-V GDB on PATH" : `${explicit} is not a GDB that knows RISC-V`;
  throw new UserError(`${cause}. ${INSTALL}, or name yours with ${setting}.`);
}
