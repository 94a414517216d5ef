import { hex } from "../../src/spec/bits.js";

/** JSON numbers lose bits above 2^53, so every bigint is written as a hexadecimal string. */
export function toJson(data: unknown, indent?: number): string {
  return JSON.stringify(data, (_key, value: unknown) => (typeof value === "bigint" ? hex(value) : value), indent);
}
