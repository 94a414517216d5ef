/**
 * The one description of what a machine's harts are. Their instructions, their CSRs, `misa`, the device tree and the
 * debugger's registers all follow from it.
 */
import { bit, type Xlen } from "./bits.js";
import {
  ALWAYS,
  CFI_EXTENSIONS,
  DEFAULT,
  type DialectName,
  IMPLIES,
  ON_REQUEST,
  ONLY_ON,
  PROFILES,
  PROMISES,
} from "./extensions.js";
import { printable } from "./printable.js";
import { UserError } from "./user-error.js";

export const VLENS = [128, 256, 512, 1024] as const;
export const MOST_VLEN = Math.max(...VLENS);

const ALL_CFI = Object.values(CFI_EXTENSIONS).flat();
const KNOWN = new Set(["g", ...ALWAYS, ...DEFAULT, ...PROMISES, ...ON_REQUEST, ...ALL_CFI]);
/** The letters that stand for other extensions. */
const PARTS = new Map([
  ["a", ["zaamo", "zalrsc"]],
  ["b", ["zba", "zbb", "zbs"]],
  ["c", ["zca", "zcd", "zcf"]],
]);
const CANONICAL_ORDER = "imafdqlcbkjtpvh";

/** Letters come first. Z extensions go by the letter that they belong to, and come before S extensions. */
function rank(name: string): number {
  if (name.length === 1) return CANONICAL_ORDER.indexOf(name);
  return CANONICAL_ORDER.length + (name[0] === "z" ? CANONICAL_ORDER.indexOf(name[1]) : CANONICAL_ORDER.length);
}

const existsOn = (xlen: Xlen, name: string): boolean => !ONLY_ON[xlen === 32 ? 64 : 32].includes(name);
/** The vector length that a name such as `zvl256b` asks for. */
const leastVlenOf = (name: string): number => Number(/^zvl(\d+)b$/.exec(name)?.[1] ?? 0);
export const isKnownExtension = (name: string): boolean => KNOWN.has(name);

/** `names`, and all that they bring with them. */
function closure(xlen: Xlen, names: Iterable<string>): Set<string> {
  const all = new Set([...ALWAYS, ...names]);
  for (const name of all) for (const implied of IMPLIES.get(name) ?? []) all.add(implied);
  if (all.has("c") && all.has("d")) all.add("zcd");
  if (all.has("c") && all.has("f") && xlen === 32) all.add("zcf");
  for (const letter of "ab") if (PARTS.get(letter)?.every((part) => all.has(part))) all.add(letter);
  if (all.has("zca") && all.has("zcd") === all.has("d") && (xlen === 64 || all.has("zcf") === all.has("f")))
    all.add("c");
  all.delete("g");
  return all;
}

export class Isa {
  /** In the order of an ISA string. */
  readonly names: readonly string[];
  private readonly present: ReadonlySet<string>;

  constructor(
    readonly xlen: Xlen,
    names: Iterable<string>,
    /** The bits in a vector register. */
    readonly vlen: number = VLENS[0],
  ) {
    this.present = closure(xlen, names);
    this.names = [...this.present].sort((a, b) => rank(a) - rank(b) || (a < b ? -1 : 1));
  }

  static default(xlen: Xlen, dialect: DialectName = "off", vlen?: number): Isa {
    return new Isa(xlen, [...DEFAULT.filter((name) => existsOn(xlen, name)), ...CFI_EXTENSIONS[dialect]], vlen);
  }

  /** Reads an ISA string or a profile's name, which may go on with further extensions. */
  static parse(text: string, vlen?: number): Isa {
    const refuse = (reason: string): never => {
      throw new UserError(`${printable(text)}: ${reason}`);
    };
    const { xlen, names } = readIsaString(text);
    if (!xlen) return refuse(`this is no ISA string, such as rv64gc, and none of ${[...PROFILES.keys()].join(", ")}.`);
    const unknown = names.filter((name) => !KNOWN.has(name) && !leastVlenOf(name));
    if (unknown.length > 0) refuse(`the harts cannot have ${printable(unknown.join(", "))}.`);
    if (!names.includes("i") && !names.includes("g")) refuse("it needs the base set, i or g.");
    const foreign = names.find((name) => !existsOn(xlen, name));
    if (foreign) refuse(`RV${xlen} has no ${foreign}.`);
    const onVectors = names.find((name) => name.startsWith("zv"));
    if (onVectors && !names.includes("v")) refuse(`${onVectors} needs v, as the harts have all of V or none.`);
    const onHypervisor = names.find((name) => /^sh(?!a$)/.test(name));
    if (onHypervisor && !closure(xlen, names).has("h")) refuse(`${onHypervisor} needs h.`);
    if (names.includes("zisslpcfi") && names.some((name) => CFI_EXTENSIONS.ratified.includes(name))) {
      refuse("zisslpcfi is the draft of zicfiss and zicfilp, and a hart has one dialect.");
    }
    const least = Math.max(VLENS[0], ...names.map(leastVlenOf));
    const length = vlen ?? VLENS.find((each) => each >= least) ?? MOST_VLEN;
    if (length < least) refuse(`zvl${least}b needs longer vectors than ${length} bits.`);
    if (vlen !== undefined && !names.includes("v")) refuse("a vector length needs v.");
    return new Isa(xlen, names.filter(isKnownExtension), length);
  }

  has(name: string): boolean {
    return this.present.has(name);
  }

  /** `mask` if the harts have the extension, and otherwise no bits. */
  bitsOf(name: string, mask: bigint): bigint {
    return this.has(name) ? mask : 0n;
  }

  get dialect(): DialectName {
    return (["draft", "ratified"] as const).find((it) => CFI_EXTENSIONS[it].some((name) => this.has(name))) ?? "off";
  }

  /** The same harts with another dialect. If it is theirs already, they keep what they have of it. */
  withDialect(dialect: DialectName): Isa {
    if (dialect === this.dialect) return this;
    const others = this.names.filter((name) => !ALL_CFI.includes(name));
    return new Isa(this.xlen, [...others, ...CFI_EXTENSIONS[dialect]], this.vlen);
  }

  /** The same harts without an extension, its parts, and those that need it. */
  without(name: string): Isa {
    const gone = [name, ...(PARTS.get(name) ?? [])];
    const needs = (each: string): string[] => [
      ...closure(this.xlen, [each]),
      ...(PARTS.get(each)?.filter((part) => part === name) ?? []),
      ...(each.startsWith("zv") ? closure(this.xlen, ["v"]) : each.startsWith("sh") ? ["h"] : []),
    ];
    const kept = this.names.filter((each) => !needs(each).some((needed) => gone.includes(needed)));
    return new Isa(this.xlen, kept, this.vlen);
  }

  /** The Extensions field of `misa`. */
  get letters(): bigint {
    const letters = [...this.names.filter(({ length }) => length === 1), "s", "u"];
    return letters.reduce((all, letter) => all | bit(letter.charCodeAt(0) - "a".charCodeAt(0)), 0n);
  }

  /** What a program's ISA string, such as `rv64i2p1_m2p0_v1p0`, asks for and the harts lack. CFI is built to run anyway. */
  lacks(arch: string): string[] {
    const met = new Set(["e", "g", ...this.names, ...PROMISES, ...ALL_CFI]);
    const isMet = (name: string): boolean =>
      leastVlenOf(name) ? this.has("v") && leastVlenOf(name) <= this.vlen : met.has(name);
    return readIsaString(arch).names.filter((name) => !isMet(name));
  }

  toString(): string {
    return `rv${this.xlen}${this.names.map((name) => (name.length > 1 ? `_${name}` : name)).join("")}`;
  }
}

/** Takes an ISA string apart, and drops its version numbers. */
function readIsaString(text: string): { xlen: Xlen | undefined; names: string[] } {
  const [first, ...rest] = text.toLowerCase().split("_");
  const profile = PROFILES.get(first);
  const [, width, letters = ""] = (profile ? /(32|64)$/ : /^rv(32|64)(.*)$/s).exec(first) ?? [];
  const names = [letters, ...rest].flatMap((part) => {
    const [, single, long] = /^([^zsx]*)(.*)$/s.exec(part) ?? [];
    const versionless = KNOWN.has(long) || /^sv\d+$/.test(long) ? long : long.replace(/\d+(p\d+)?$/, "");
    return [...single.replace(/\d+(p\d+)?/g, ""), ...(long ? [versionless] : [])];
  });
  return { xlen: width ? (Number(width) as Xlen) : undefined, names: [...new Set([...(profile ?? []), ...names])] };
}
