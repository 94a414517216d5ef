/** The fields of a query. */
import { UserError } from "../../src/spec/user-error.js";

export type Request = Record<string, unknown>;

export function integer(request: Request, field: string, most: number, fallback?: number): number {
  const value = request[field] ?? fallback;
  if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw new UserError(`"${field}" must be an integer from 0 to ${most}`);
}

/** A register's worth of bits, which JSON carries as "0x…". */
export function word(request: Request, field: string): bigint {
  const value = request[field];
  if (typeof value === "string" && /^0x[\da-f]{1,16}$/i.test(value)) return BigInt(value);
  throw new UserError(`"${field}" must be a hexadecimal number in a string`);
}
