import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { History } from "../../../src/history/history.js";
import { finish } from "../../../src/history/travel.js";
import { Cause } from "../../../src/spec/cause.js";
import { blame } from "../../../targets/blame/blame.js";
import { createBoard } from "../../../targets/run/create.js";
import { compile } from "../../../targets/runtime/compile.js";

/** A program's first comment may have lines such as `harts: 2`. */
function programsIn(folder: string) {
  const names = readdirSync(join(import.meta.dirname, folder)).filter((name) => /\.c(pp)?$/.test(name));
  return names.map((name) => {
    const path = join(import.meta.dirname, folder, name);
    const text = readFileSync(path, "utf8");
    const setting = (key: string) => new RegExp(`^(?:/\\*|  ) ${key}: (.*)`, "m").exec(text)?.[1];
    const lineOf = (mark: string) => text.split("\n").findIndex((line) => line.includes(`/* ${mark} `)) + 1;
    return { name, path, setting, lineOf, cause: /\/\* BUG ([\w-]+)/.exec(text)?.[1] };
  });
}

export const BUGS = programsIn("corpus");
/** These stop too, but no store is to blame. */
export const INNOCENT = programsIn("innocent");
export const LINUX_BUGS = programsIn("linux");

export type Program = (typeof BUGS)[number];
export interface Build {
  readonly cfi: "ratified" | "draft" | "off";
  readonly level: string;
  readonly gcc?: string;
  readonly guard?: boolean;
}

/** The draft's C has no landing pads, so only its returns are of interest. */
export function bugsFor({ cfi, guard }: Build): Program[] {
  if (guard) return BUGS.filter(({ setting }) => !setting("needs")?.includes("shadow stack"));
  if (cfi === "off") return BUGS.filter(({ setting }) => !setting("needs"));
  return BUGS.filter(({ name }) => cfi === "ratified" || name.startsWith("return_"));
}

export function build({ name, path, setting }: Program, { cfi, level, gcc }: Build, folder: string): string {
  const elf = join(folder, `${name}.elf`);
  const language = name.endsWith(".cpp") ? ["-fno-rtti", "-fno-exceptions"] : [];
  compile([level, "-w", ...language, ...(setting("flags")?.split(" ") ?? []), path, "-o", elf], { cfi, gcc });
  return elf;
}

/** Runs to the first violation or fault, and asks for its blame. */
export function blameOf({ setting }: Program, elf: string, guard = false) {
  const harts = Number(setting("harts") ?? 1);
  const sector = setting("disk");
  if (sector) writeFileSync(`${elf}.disk`, Buffer.alloc(512, sector));
  const { machine, symbols } = createBoard({
    program: elf,
    memory: 40,
    harts,
    guard,
    disk: sector ? [`${elf}.disk`] : undefined,
  });
  const history = new History(machine, 64 << 20);
  history.apply({ kind: "console", bytes: Buffer.from(setting("input") ?? "") });
  if (harts > 1) history.apply({ kind: "register", hart: 1, file: "pc", value: symbols.addressOf("second_hart")! });
  while (machine.steps < 20_000_000) {
    const stop = history.run(1_000_000, { trap: (_, trap) => !trap.interrupt && trap.cause !== Cause.SupervisorEcall });
    if (stop.kind === "trap") return finish(blame(history, stop.hart, stop, symbols));
    if (stop.kind !== "budget") break;
  }
  throw new Error(`${basename(elf)} does not fault`);
}

/** The line that blame names is the innermost one that is in the program's own file. */
export function answerOf({ name }: Program, { cause, source }: ReturnType<typeof blameOf>) {
  return { cause, line: source?.find(({ file }) => basename(file) === name)?.line };
}
