import { UserError } from "../../src/spec/user-error.js";

const UNITS = { G: 2 ** 30, M: 2 ** 20, K: 2 ** 10, B: 1 };
const SIZE = /^(\d+(?:\.\d+)?) ?(?:([GMK])(?:I?B)?|(B))?$/;

/** A size in bytes. A plain decimal number counts MiB, as in QEMU; a hexadecimal one counts bytes, as in a link script. */
export function parseSize(size: string | number, flag: string): number {
  const text = String(size).trim().toUpperCase();
  if (/^0X[\dA-F]+$/.test(text)) return Number(text);
  const match = SIZE.exec(text);
  if (!match) throw new UserError(`${flag}: "${size}" is not a size. Write it as 64K, 256M or 1G.`);
  return Math.round(Number(match[1]) * UNITS[(match[2] ?? match[3] ?? "M") as keyof typeof UNITS]);
}

/** The largest unit that keeps the size exact. */
export function formatSize(bytes: number): string {
  const [unit, scale] = Object.entries(UNITS).find(([, scale]) => bytes >= scale && bytes % scale === 0) ?? ["B", 1];
  return `${bytes / scale}${unit}`;
}
