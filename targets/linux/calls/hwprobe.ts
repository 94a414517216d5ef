/** How a program learns what the hart has. All of it follows from the hart's list of extensions. */
import { fail } from "../../../src/host/errno.js";
import { CACHE_BLOCK_SIZE } from "../../../src/isa/cache-block.js";
import { TIMEBASE } from "../../../src/memory/clock.js";
import { bit } from "../../../src/spec/bits.js";
import { struct } from "../abi/struct.js";
import type { Kernel } from "../kernel.js";
import { USER_END } from "../memory/regions.js";
import { checkFlags, type Family, syscall } from "./call.js";

const PAIR = struct({ key: "i64", value: "bits" });
const WHICH_CPUS = 1;
const MISALIGNED_FAST = 3;
const MISALIGNED_UNSUPPORTED = 4;

/** The extensions of RISCV_HWPROBE_KEY_IMA_EXT_0, from bit 0 on, and those of RISCV_HWPROBE_KEY_IMA_EXT_1. */
const EXTENSION_BITS = [
  `d c v zba zbb zbs zicboz zbc zbkb zbkc zbkx zknd zkne zknh zksed zksh zkt zvbb zvbc zvkb zvkg zvkned zvknha zvknhb
  zvksed zvksh zvkt zfh zfhmin zihintntl zvfh zvfhmin zfa ztso zacas zicond zihintpause zve32x zve32f zve64x zve64f zve64d
  zimop zca zcb zcd zcf zcmop zawrs supm zicntr zihpm zfbfmin zvfbfmin zvfbfwma zicbom zaamo zalrsc zabha zalasr zicbop
  zilsd zclsd zicfilp`,
  "zicfiss",
];

/** The keys whose values are sets of bits, of which a hart may have more than is asked for. */
const BIT_KEYS = [3, 4, 5, 11, 13, 14, 16];

/** Of the supervisor's, only pointer masking shows. */
export function userExtensions({ machine: { isa } }: Kernel): string[] {
  return [...isa.names.filter((name) => name !== "h" && !name.startsWith("s")), ...(isa.has("ssnpm") ? ["supm"] : [])];
}

/** AT_HWCAP. */
export function hardwareCapabilities(kernel: Kernel): number {
  const letters = userExtensions(kernel).filter((name) => /^[imafdcv]$/.test(name));
  return letters.reduce((bits, letter) => bits | (1 << (letter.charCodeAt(0) - "a".charCodeAt(0))), 0);
}

/** By key. */
function probedValues(kernel: Kernel): bigint[] {
  const present = userExtensions(kernel);
  const [first, second] = EXTENSION_BITS.map((names) =>
    names.split(/\s+/).reduce((bits, name, i) => (present.includes(name) ? bits | bit(i) : bits), 0n),
  );
  const block = (name: string): number => (present.includes(name) ? CACHE_BLOCK_SIZE : 0);
  const ids = ["mvendorid", "marchid", "mimpid"].map((name) => kernel.hart.peekCsr(name));
  return [
    ...[...ids, 1, first, MISALIGNED_FAST, block("zicboz"), USER_END, TIMEBASE, MISALIGNED_FAST],
    // There are no vendor extensions.
    ...[
      present.includes("v") ? MISALIGNED_FAST : MISALIGNED_UNSUPPORTED,
      0,
      block("zicbom"),
      0,
      0,
      block("zicbop"),
      second,
    ],
  ].map(BigInt);
}

export const HWPROBE_CALLS: Family = {
  riscv_hwprobe: syscall("ppppu", ({ kernel, memory }, address, count, setSize, set, flags) => {
    checkFlags(flags, WHICH_CPUS);
    if (flags && (!setSize || !set)) fail("EINVAL");
    const cpus = setSize || set ? (setSize ? memory.read(set, 1)[0] : 0) : 1;
    if (!flags && !(cpus & 1)) fail("EINVAL");
    memory.checkWritable(address, count * PAIR.size);
    const values = probedValues(kernel);
    let matches = true;
    for (let at = address; at < address + count * PAIR.size; at += PAIR.size) {
      const { key, value: wanted } = memory.get(PAIR, at);
      const value = key >= 0 ? values.at(key) : undefined;
      matches &&= value !== undefined && (BIT_KEYS.includes(key) ? value & wanted : value) === wanted;
      if (!flags || value === undefined)
        memory.write(at, PAIR.encode(value === undefined ? { key: -1 } : { key, value }));
    }
    if (flags) memory.write(set, Uint8Array.of(matches && (cpus & 1 || cpus === 0) ? 1 : 0));
  }),
};
