import type { Xlen } from "../../../src/spec/bits.js";
import { ALWAYS, PROFILES, PROMISES } from "../../../src/spec/extensions.js";
import { Isa, isKnownExtension } from "../../../src/spec/isa.js";
import type { BoardOptions } from "../../../targets/board/options.js";
import { Properties } from "./properties.js";

/** What QEMU's generic CPUs have, of what the harts can have. */
const GENERIC = "gch_zicbom_zicbop_zicboz_zihintntl_zihintpause_zawrs_zfa_zba_zbb_zbc_zbs_sstc_svadu";
const CHIPS = new Map([
  ["rv32", `rv32${GENERIC}`],
  ["rv64", `rv64${GENERIC}`],
  ["rv32i", "rv32i"],
  ["rv64i", "rv64i"],
  ["sifive-e31", "rv32imac"],
  ["sifive-e34", "rv32imafc"],
  ["sifive-e51", "rv64imac"],
  ["sifive-u34", "rv32gc"],
  ["sifive-u54", "rv64gc"],
  ...[...PROFILES.keys()].map((name) => [name, name] as const),
]);
/** These are our default harts. `max` has the XLEN of the files. */
const LARGEST = new Map<string, Xlen | undefined>([
  ["max", undefined],
  ["max32", 32],
]);

/** A program that does not use these cannot tell that they are there. */
const ALWAYS_THERE = ["s", "u", "mmu", "pmp", ...ALWAYS, ...PROMISES];

export interface Cpu {
  readonly options: BoardOptions;
  readonly hardwareUpdatesAD: boolean;
}

/** `-cpu`. With none, the harts are our default ones. */
export function translateCpu(text: string | undefined): Cpu {
  if (text === undefined) return { options: {}, hardwareUpdatesAD: true };
  const cpu = new Properties("-cpu", text, "model");
  const model = cpu.oneOf("model", [...LARGEST.keys(), ...CHIPS.keys()]) ?? cpu.refuse("it needs a model.");
  const chip = CHIPS.get(model);
  const start = chip ? Isa.parse(chip) : Isa.default(LARGEST.get(model) ?? 64, "ratified");
  const [svade, vlen] = [cpu.flag("svade"), cpu.integer("vlen")];
  cpu.oneOf("vext_spec", ["v1.0"]);
  cpu.oneOf("elen", ["64"]);
  // A right program cannot depend on what agnostic elements hold.
  for (const key of ["rvv_ta_all_1s", "rvv_ma_all_1s"]) cpu.flag(key);

  let isa = start;
  for (const key of cpu.keys) {
    const name = key.toLowerCase().replace(/^x-/, "");
    if (ALWAYS_THERE.includes(name) || name === "g") cpu.flag(key);
    else if (isKnownExtension(name)) isa = cpu.flag(key) ? new Isa(isa.xlen, [...isa.names, name]) : isa.without(name);
    else if (/^([a-z]|[zsx][a-z\d]+)$/.test(name)) cpu.only(key, false, "The harts lack it.");
    else cpu.refuse(`the property ${key} is not supported.`);
  }
  const isDefault = !chip && isa.toString() === start.toString();
  const options: BoardOptions = {
    xlen: isDefault ? LARGEST.get(model) : isa.xlen,
    cfi: isa.dialect,
    isa: isDefault ? undefined : isa.toString(),
    vlen: vlen !== undefined && isa.has("v") ? Number(vlen) : undefined,
  };
  return { options, hardwareUpdatesAD: !svade && isa.has("svadu") };
}
