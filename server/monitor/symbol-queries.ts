/** The queries by which the GDB extension has the right symbol files at the right addresses. */
import { UserError } from "../../src/spec/user-error.js";
import type { Symbols } from "../../targets/symbols/symbols.js";
import type { MonitorContext, Query } from "./command.js";
import { integer, word } from "./request.js";

const MAX_PIECE = 1 << 18;

/** Takes the `path` and `entry` of GDB's main file. */
const mainFile: Query = ({ target }, request) => {
  const file = { path: String(request.path), entry: word(request, "entry") };
  return { bias: (target.tracee ? undefined : target.preferences.relocation.correct(target.board, file)) ?? null };
};

/** The files of the thread's address space, each as its debug file. GDB's main file is not among them. */
function mappingsOf({ target, hart }: MonitorContext): ReturnType<Symbols["mappings"]> {
  const { symbols, board, preferences } = target;
  // The dynamic linker tells GDB of a Linux program's files.
  if (target.tracee) return [];
  const mainPath = preferences.relocation.mainPath ?? board.elfPath;
  return symbols
    .mappings(hart)
    .map(({ file, bias }) => ({ file: symbols.debugFileOf(file), bias }))
    .filter(({ file }) => file.path === undefined || file.path !== mainPath);
}

/** A member of an archive has no path. */
const symbolFiles: Query = (context) =>
  mappingsOf(context).map(({ file, bias }) => ({
    name: file.name,
    path: file.path ?? null,
    size: file.bytes.length,
    bias,
  }));

/** A piece of such a member, in base64. */
const symbolFile: Query = (context, request) => {
  const mapping = mappingsOf(context).find(({ file }) => file.path === undefined && file.name === request.name);
  if (!mapping) throw new UserError("there is no such file in this address space");
  const { bytes } = mapping.file;
  const start = integer(request, "start", bytes.length);
  return Buffer.from(bytes.subarray(start, Math.min(start + MAX_PIECE, bytes.length))).toString("base64");
};

export const SYMBOL_QUERIES: Record<string, Query> = {
  "main-file": mainFile,
  "symbol-files": symbolFiles,
  "symbol-file": symbolFile,
};
