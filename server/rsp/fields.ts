import type { Hart } from "../../src/hart/hart.js";
import { UserError } from "../../src/user-error.js";
import type { DebugTarget } from "../../targets/debug/target.js";

const FIELDS: Record<string, string> = {
  number: "[0-9a-fA-F]{1,16}",
  bytes: "[0-9a-fA-F]*",
  thread: "-1|[0-9a-fA-F]{1,16}",
  rest: ".*",
};

/** A packet's syntax: a regular expression in which `<number>`, `<bytes>`, `<thread>` and `<rest>` are captured. */
export function syntax(pattern: string): RegExp {
  return new RegExp(`^(?:${pattern.replace(/<(\w+)>/g, (_field, name: string) => `(${FIELDS[name]})`)})$`, "s");
}

/** On RV32, some clients extend an address's sign. Other high bits stay, as a physical address has 34. */
export function parseAddress({ machine }: DebugTarget, digits: string): bigint {
  const address = BigInt(`0x${digits}`);
  const signExtended = address === BigInt.asUintN(64, BigInt.asIntN(machine.xlen, address));
  return signExtended ? BigInt.asUintN(machine.xlen, address) : address;
}

export function parseNumber(digits: string): number {
  return parseInt(digits, 16);
}

export function fromHex(digits: string): Buffer {
  if (digits.length % 2 !== 0) throw new UserError("an odd number of hexadecimal digits");
  return Buffer.from(digits, "hex");
}

export function toHex(data: Uint8Array | string): string {
  const buffer = typeof data === "string" ? Buffer.from(data) : Buffer.from(data.buffer, data.byteOffset, data.length);
  return buffer.toString("hex");
}

/** Thread 0 means any thread, so harts count from 1. */
export function threadId(hart: Hart): string {
  return (hart.id + 1).toString(16);
}

/** Undefined for "any" and "all". */
export function parseThread(target: DebugTarget, id: string | undefined): Hart | undefined {
  const number = id === undefined ? 0 : parseNumber(id);
  if (number <= 0) return undefined;
  const hart = target.machine.harts.at(number - 1);
  if (!hart) throw new UserError(`there is no thread ${number}`);
  return hart;
}
