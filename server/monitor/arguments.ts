import { X_NAMES } from "../../src/spec/registers.js";
import { UserError } from "../../src/spec/user-error.js";
import type { MonitorContext } from "./command.js";

/** The most lines that one listing shows. */
const MAX_LISTING = 10_000;
const NUMBER = /^(?:\d{1,20}|0x[\da-f]{1,16})$/i;

export function parseCount(text: string): number {
  const count = NUMBER.test(text) ? Number(text) : 0;
  if (count < 1 || count > MAX_LISTING) throw new UserError(`COUNT must be from 1 to ${MAX_LISTING}, not "${text}"`);
  return count;
}

export function parseSwitch(text: string | undefined): boolean {
  if (text !== "on" && text !== "off") throw new UserError(`expected "on" or "off"${text ? `, not "${text}"` : ""}`);
  return text === "on";
}

/** A number, a symbol or a `$register`, with an optional offset. GDB passes a monitor command on unevaluated. */
export function parseAddress(context: MonitorContext, text: string): bigint {
  const [base, sign, offset = "0", ...rest] = text.split(/([+-])/);
  const start = valueOf(context, base);
  if (start === undefined || !NUMBER.test(offset) || rest.length > 0) {
    throw new UserError(`"${text}" is no address; give a number, a symbol or a $register, as in 0x80000000 or main+8`);
  }
  const address = sign === "-" ? start - BigInt(offset) : start + BigInt(offset);
  if (address !== BigInt.asUintN(context.hart.xlen, address)) throw new UserError(`${text} is out of range`);
  return address;
}

function valueOf({ target, hart }: MonitorContext, term: string): bigint | undefined {
  if (NUMBER.test(term)) return BigInt(term);
  // The description calls s0 `fp`, and has no numbered names. Debuggers know both as aliases.
  const index = X_NAMES.findIndex((name, number) => term === `$${name}` || term === `$x${number}`);
  if (index >= 0) return target.readRegister(hart, target.register(index));
  const register = target.features.flatMap(({ registers }) => registers).find(({ name }) => `$${name}` === term);
  return register ? target.readRegister(hart, register) : target.symbols.addressOf(term, hart);
}
