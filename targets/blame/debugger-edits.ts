import type { History } from "../../src/history/history.js";
import type { RecordedInput } from "../../src/history/recording.js";
import { X } from "../../src/spec/registers.js";
import type { Input } from "../../src/machine/outside.js";
import type { Register } from "./places.js";

/** A function that the debugger called. At `to` it put every register back as it was before `from`. */
interface Call {
  readonly from: number;
  readonly to: number;
}

/** What a debugger wrote in the recorded past. */
export class DebuggerEdits {
  private readonly edits: readonly RecordedInput[];
  private readonly calls: Call[] = [];

  constructor({ inputs, start }: History) {
    this.edits = inputs.filter(({ step, input }) => step > start && ["register", "memory"].includes(input.kind));
    const linked = new Set(this.edits.filter(({ input }) => isX(input, X.ra)).map(({ step }) => step));
    const left = new Map<bigint, number>();
    for (const { step, input, leftPc } of this.edits) {
      if (input.kind !== "register" || leftPc === undefined) continue;
      const from = left.get(input.value);
      if (from !== undefined) this.calls.push({ from, to: step });
      left.delete(input.value);
      if (linked.has(step)) left.set(leftPc, step);
    }
  }

  /** The step before which the program last ran by itself: `step`, unless a call ends there or is under way. */
  beforeCalls(step: number): number {
    const call = this.calls.find(({ from, to }) => from < step && step <= to);
    return call ? this.beforeCalls(call.from) : step;
  }

  /** The step of the last write to a register, up to `step`, that was no part of a call. */
  lastToRegister(step: number, { hart, file, index }: Register): number | undefined {
    const isSsp = file === "csr" && hart.system.csrs.get(index)?.name === "ssp";
    return this.edits.findLast(({ step: at, input }) => {
      if (at > step || input.kind !== "register" || input.hart !== hart.id) return false;
      const matches = input.file === (isSsp ? "ssp" : file) && (!("index" in input) || input.index === index);
      return matches && !this.calls.some(({ from, to }) => from <= at && at <= to);
    })?.step;
  }

  /** The last write, up to `step`, to any of these physical addresses. */
  lastToMemory(step: number, bytes: readonly bigint[]): { step: number; address: bigint; size: number } | undefined {
    for (const { step: at, input } of this.edits.toReversed()) {
      if (at > step || input.kind !== "memory") continue;
      const {
        address,
        bytes: { length },
      } = input;
      if (bytes.some((byte) => address <= byte && byte < address + BigInt(length)))
        return { step: at, address, size: length };
    }
    return undefined;
  }
}

function isX(input: Input, index: number): boolean {
  return input.kind === "register" && input.file === "x" && input.index === index;
}
