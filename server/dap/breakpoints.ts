import type { DebugProtocol } from "@vscode/debugprotocol";
import type { MIBreakpointInfo } from "cdt-gdb-adapter";
import { UserError } from "../../src/spec/user-error.js";
import { quote, type Gdb } from "./gdb.js";
import { addressAt } from "./memory.js";

type Breakpoint = DebugProtocol.Breakpoint;

interface Conditions {
  readonly condition?: string;
  readonly hitCondition?: string;
}

const WATCH_OPTIONS: Record<DebugProtocol.DataBreakpointAccessType, string> = {
  write: "",
  read: "-r",
  readWrite: "-a",
};

/**
 * The editor's breakpoints. Each request replaces a whole group: those of one kind, or of one source file.
 *
 * The base class finds a group by matching GDB's listing, passes names unquoted, and has conditions for source lines only.
 */
export class Breakpoints {
  private readonly groups = new Map<string, Map<string, Breakpoint>>();

  constructor(private readonly gdb: Gdb) {}

  setOnLines({
    source: { path = "" },
    breakpoints = [],
  }: DebugProtocol.SetBreakpointsArguments): Promise<Breakpoint[]> {
    return this.replace(`source ${path}`, breakpoints, ({ line, logMessage }) => {
      const place = `-f --source ${quote(path)} --line ${Number(line)}`;
      return logMessage ? `-dprintf-insert ${place} ${logging(logMessage)}` : `-break-insert ${place}`;
    });
  }

  setOnFunctions({ breakpoints }: DebugProtocol.SetFunctionBreakpointsArguments): Promise<Breakpoint[]> {
    return this.replace("function", breakpoints, ({ name }) => `-break-insert -f --function ${quote(name)}`);
  }

  setOnInstructions({ breakpoints }: DebugProtocol.SetInstructionBreakpointsArguments): Promise<Breakpoint[]> {
    return this.replace("instruction", breakpoints, ({ instructionReference, offset }) => {
      return `-break-insert *${addressAt(instructionReference, offset)}`;
    });
  }

  setOnData({ breakpoints }: DebugProtocol.SetDataBreakpointsArguments): Promise<Breakpoint[]> {
    return this.replace("data", breakpoints, ({ dataId, accessType = "write" }) => {
      return `-break-watch --language c ${WATCH_OPTIONS[accessType]} ${quote(dataId)}`;
    });
  }

  /** The protocol's reason for a stop at the breakpoint with this number. */
  reasonFor(id: number): string {
    const has = (group: string): boolean => [...(this.groups.get(group)?.values() ?? [])].some((it) => it.id === id);
    const kind = ["function", "instruction"].find(has);
    return kind ? `${kind} breakpoint` : "breakpoint";
  }

  /** One that stays is left alone, and so keeps its hit count. */
  private async replace<Wanted extends Conditions>(
    group: string,
    wanted: readonly Wanted[],
    commandFor: (breakpoint: Wanted) => string,
  ): Promise<Breakpoint[]> {
    const old = this.groups.get(group) ?? new Map<string, Breakpoint>();
    const current = new Map<string, Breakpoint>();
    const results = [];
    for (const breakpoint of wanted) {
      const key = JSON.stringify(breakpoint);
      const kept = current.get(key) ?? old.get(key);
      try {
        current.set(key, kept ?? (await this.insert(commandFor(breakpoint), breakpoint)));
        results.push(current.get(key) as Breakpoint);
      } catch (error) {
        results.push({ verified: false, message: (error as Error).message });
      }
    }
    for (const [key, { id }] of old) if (!current.has(key)) await this.gdb.capture(`delete ${id}`);
    this.groups.set(group, current);
    return results;
  }

  /** Takes note of a change that GDB reports, and gives the breakpoint if it is the editor's and looks different now. */
  update(info: MIBreakpointInfo): Breakpoint | undefined {
    const now = describe(info);
    for (const group of this.groups.values()) {
      const [key, before] = [...group].find(([, { id }]) => id === now.id) ?? [];
      if (key === undefined || JSON.stringify(before) === JSON.stringify(now)) continue;
      group.set(key, now);
      return now;
    }
    return undefined;
  }

  private async insert(command: string, { condition, hitCondition }: Conditions): Promise<Breakpoint> {
    const ignored = hitCondition ? hitsToIgnore(hitCondition) : 0;
    const result = await this.gdb.quietly<Partial<Record<string, MIBreakpointInfo | MIBreakpointInfo[]>>>(command);
    const [info] = [result.bkpt ?? result.wpt ?? result["hw-rwpt"] ?? result["hw-awpt"] ?? []].flat();
    try {
      if (condition) await this.gdb.capture(`condition ${info.number} ${condition}`);
      if (ignored > 0) await this.gdb.capture(`ignore ${info.number} ${ignored}`);
    } catch (error) {
      await this.gdb.capture(`delete ${info.number}`);
      throw error;
    }
    return describe(info);
  }
}

/** The extension's function prints the message, and gives a zero, of which this format prints nothing. */
function logging(message: string): string {
  return `"%.0d" ${quote(`$_shadowhart_log("${Buffer.from(message).toString("hex")}")`)}`;
}

function describe({ number, pending, line }: MIBreakpointInfo): Breakpoint {
  const id = Number(number);
  if (pending !== undefined) return { id, verified: false, message: "The program has no code for this place." };
  return { id, verified: true, line: line === undefined ? undefined : Number(line) };
}

function hitsToIgnore(hitCondition: string): number {
  const match = /^\s*(>=?)?\s*(\d+)\s*$/.exec(hitCondition);
  if (!match) throw new UserError(`A hit count is N or >=N, to stop from the Nth hit on, or >N.`);
  return Number(match[2]) - (match[1] === ">" ? 0 : 1);
}

/** A data breakpoint watches memory and not a name, so that it outlives the frame of a local variable. */
export function watchMemory(address: string, size: number): string {
  return `*(unsigned char (*)[${size}]) ${addressAt(address)}`;
}
