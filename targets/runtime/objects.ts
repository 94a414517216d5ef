/** The runtime takes far longer to compile than a small program, so each variant is built once and kept. */
import { createHash } from "node:crypto";
import {
  accessSync,
  constants,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
} from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join, parse } from "node:path";
import { assetPath } from "../host/assets.js";
import type { Compiler } from "./compiler.js";

/** Without builtins, or the loop in memcpy would become a call of memcpy. */
const RUNTIME_FLAGS = ["-c", "-O2", "-ffreestanding"];

/** The object files of these files of lib/, built with `flags`. */
export function runtimeObjects(compiler: Compiler, names: readonly string[], flags: readonly string[]): string[] {
  const sources = names.map((name) => assetPath(`targets/runtime/lib/${name}`));
  const args = [...compiler.runtimeFlags, ...flags, ...RUNTIME_FLAGS, ...sources];
  const objectsIn = (folder: string): string[] => names.map((name) => join(folder, `${parse(name).name}.o`));

  const hash = createHash("sha256").update(JSON.stringify([compiler.path, compiler.version, args]));
  for (const file of [assetPath("package.json"), ...filesIn("lib"), ...filesIn("include")])
    hash.update(readFileSync(file));
  const folder = join(cacheFolder(), `runtime-${hash.digest("hex").slice(0, 16)}`);

  if (!existsSync(folder)) {
    fillAtomically(folder, (unfinished) => {
      compiler.run(args, unfinished);
      compiler.archive?.(objectsIn(unfinished));
    });
  }
  return objectsIn(folder);
}

function filesIn(name: string): string[] {
  const folder = assetPath(`targets/runtime/${name}`);
  return readdirSync(folder)
    .sort()
    .map((file) => join(folder, file));
}

function fillAtomically(folder: string, fill: (unfinished: string) => void): void {
  const unfinished = mkdtempSync(`${folder}-`);
  try {
    fill(unfinished);
    renameSync(unfinished, folder);
  } catch (error) {
    // A parallel build may have got there first.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(unfinished, { recursive: true, force: true });
  }
}

/** The user's cache or, where that cannot be written, a folder that lasts as long as this process. */
function cacheFolder(): string {
  try {
    const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "shadowhart");
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
    return folder;
  } catch {
    const folder = mkdtempSync(join(tmpdir(), "shadowhart-"));
    process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
    return folder;
  }
}
