import { UserError } from "../../src/spec/user-error.js";
import type { DebugTarget } from "../../targets/debug/target.js";
import type { Thread } from "../../targets/debug/threads.js";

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
export function parseAddress({ xlen }: DebugTarget, digits: string): bigint {
  const address = BigInt(`0x${digits}`);
  const signExtended = address === BigInt.asUintN(64, BigInt.asIntN(xlen, address));
  return signExtended ? BigInt.asUintN(xlen, address) : address;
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

export function threadId({ id }: Thread): string {
  return id.toString(16);
}

/** Undefined for "any" and "all". */
export function parseThread(target: DebugTarget, id: string | undefined): Thread | undefined {
  const number = id === undefined ? 0 : parseNumber(id);
  return number > 0 ? target.thread(number) : undefined;
}

/** The thread that a client has chosen may have ended since. */
export function threadOrFirst({ threads, harts }: DebugTarget, id: number | undefined): Thread {
  const { all } = threads;
  return all.find((thread) => thread.id === id) ?? all.at(0) ?? threads.on(harts[0]);
}
