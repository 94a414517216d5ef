/** The extensions that a hart can have, and the profiles that gather them. */
import type { Xlen } from "./bits.js";

/** Which CFI specification a hart implements. */
export type DialectName = "draft" | "ratified" | "off";

const words = (text: string): string[] => text.trim().split(/\s+/);

export const CFI_EXTENSIONS: Record<DialectName, readonly string[]> = {
  draft: ["zisslpcfi"],
  ratified: ["zicfilp", "zicfiss"],
  off: [],
};

/** Every hart has these. The first version of the base set held all but the last. */
export const ALWAYS = words("i zicsr zifencei zicntr zihpm svade");

/** What the default harts have besides, where their XLEN allows it. */
export const DEFAULT = words(`
  m a f d c b v h zicbom zicbop zicboz zicond zihintntl zihintpause zimop zmmul zaamo zalrsc zawrs zfa zfh zfhmin
  zca zcb zcd zcf zcmop zba zbb zbc zbs zkt zvbb zve32f zve32x zve64d zve64f zve64x zvfh zvfhmin zvkb zvkt
  smepmp smmpm smnpm sscofpmf ssnpm sstc svadu svinval svnapot svpbmt`);

/** Promises that the harts keep anyway. A hart lists one only if it was asked for. */
export const PROMISES = words(`
  zic64b ziccamoa ziccid ziccif zicclsm ziccrse za64rs za128rs ztso svbare sv32 sv39 sv48 sv57 svvptc ssccptr
  sscounterenw sstvala sstvecd ssu64xl shcounterenw shgatpa shtvala shvsatpa shvstvala shvstvecd supm sspm`);

/** `mstateen0` denies everything at reset, which would break firmware that does not know of it. */
export const ON_REQUEST = words("smstateen ssstateen sha");

export const ONLY_ON: Record<Xlen, readonly string[]> = {
  32: words("zcf sv32"),
  64: words("smmpm smnpm ssnpm supm sspm svnapot svpbmt sv39 sv48 sv57 ssu64xl"),
};

const IMPLICATIONS = {
  g: "m a f d",
  m: "zmmul",
  a: "zaamo zalrsc",
  d: "f",
  c: "zca",
  b: "zba zbb zbs",
  v: "d zve32x zve32f zve64x zve64f zve64d",
  zfa: "f",
  zfh: "zfhmin",
  zfhmin: "f",
  zcb: "zca",
  zcd: "zca d",
  zcf: "zca f",
  zcmop: "zca",
  zvbb: "zvkb",
  zvfh: "zvfhmin zfhmin",
  zicfiss: "zimop zaamo",
  zisslpcfi: "zimop",
  supm: "ssnpm",
  sspm: "smnpm",
  smstateen: "ssstateen",
  ssstateen: "smstateen",
  sha: "h ssstateen shcounterenw shvstvala shtvala shvstvecd shvsatpa shgatpa",
};

/** The extensions that come with another. */
export const IMPLIES = new Map(Object.entries(IMPLICATIONS).map(([name, implied]) => [name, words(implied)]));

const RVA20U64 = "g c ziccif ziccrse ziccamoa za128rs zicclsm";
const RVA22U64 = "g c b ziccif ziccrse ziccamoa zicclsm za64rs zihintpause zic64b zicbom zicbop zicboz zfhmin zkt";
const RVB23U64 = `${RVA22U64.replace(" zfhmin", "")} zihintntl zicond zimop zcmop zcb zfa zawrs`;
const RVA23U64 = `${RVB23U64} zfhmin v zvfhmin zvbb zvkt supm`;
const S20 = "svbare sv39 ssccptr sstvecd sstvala";
const S22 = `${S20} sscounterenw svpbmt svinval`;
const S23 = `${S22} svnapot sstc sscofpmf ssu64xl`;

/** The mandatory extensions of each profile. */
export const PROFILES = new Map(
  Object.entries({
    rvi20u32: "i",
    rvi20u64: "i",
    rva20u64: RVA20U64,
    rva20s64: `${RVA20U64} ${S20}`,
    rva22u64: RVA22U64,
    rva22s64: `${RVA22U64} ${S22}`,
    rvb23u64: RVB23U64,
    rvb23s64: `${RVB23U64} ${S23}`,
    rva23u64: RVA23U64,
    rva23s64: `${RVA23U64} ${S23} ssnpm sha`,
  }).map(([name, extensions]) => [name, words(extensions)]),
);
