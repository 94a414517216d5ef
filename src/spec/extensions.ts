import type { Xlen } from "../bits.js";
import type { Dialect } from "../cfi/dialect.js";

const LETTERS = ["i", "m", "a", "f", "d", "c", "b", "h"];
// prettier-ignore
const NAMED = [
  "zicbom", "zicbop", "zicboz", "zicntr", "zicond", "zicsr", "zifencei", "zihintntl", "zihintpause", "zihpm",
  "zimop", "zmmul", "zaamo", "zalrsc", "zawrs", "zca", "zcb", "zcd", "zcmop", "zba", "zbb", "zbs",
  "smepmp", "sstc", "svade", "svadu", "svinval",
];
const BY_XLEN: Record<Xlen, readonly string[]> = { 32: ["zcf"], 64: ["svnapot", "svpbmt"] };

/** Names that a program may ask for, and that add no instruction that we lack. */
// prettier-ignore
const ALSO_MET = [
  "e", "g", "zicfilp", "zicfiss", "zisslpcfi", "zic64b", "ziccamoa", "ziccid", "ziccif", "zicclsm", "ziccrse",
  "za64rs", "za128rs", "zkt", "ztso", "svbare", "svvptc", "ssccptr", "sscounterenw", "sstvala", "sstvecd", "ssu64xl",
  "shcounterenw", "shgatpa", "shtvala", "shvsatpa", "shvstvala", "shvstvecd",
];

/** Z extensions go by the letter that they belong to, and come before S extensions. */
const rank = (name: string): number => (name[0] === "z" ? LETTERS.indexOf(name[1]) : LETTERS.length);

/** The extensions of a hart, in the order of an ISA string. */
export function extensionsOf(xlen: Xlen, dialect: Dialect): string[] {
  const named = [...NAMED, ...BY_XLEN[xlen], ...dialect.extensions];
  return [...LETTERS, ...named.sort((a, b) => rank(a) - rank(b) || (a < b ? -1 : 1))];
}

/** The Extensions field of `misa`. */
export const MISA_EXTENSIONS = [...LETTERS, "s", "u"].reduce(
  (bits, letter) => bits | (1n << BigInt(letter.charCodeAt(0) - "a".charCodeAt(0))),
  0n,
);

/** What an ISA string such as `rv64i2p1_m2p0_v1p0` asks for and we lack. */
export function missingExtensions(arch: string): string[] {
  const asked = arch
    .toLowerCase()
    .replace(/^rv\d+/, "")
    .split("_")
    .flatMap((part) => (/^[zsx]/.test(part) ? [part.replace(/\d+p\d+$/, "")] : [...part.replace(/\d+(p\d+)?/g, "")]));
  const met = new Set([...LETTERS, ...NAMED, ...Object.values(BY_XLEN).flat(), ...ALSO_MET]);
  return [...new Set(asked)].filter((name) => !met.has(name));
}
