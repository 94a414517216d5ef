/** One instruction for each kind of memory access, aimed at an address. */
import { expect } from "vitest";
import { SLOT, TEXT } from "./address-space.js";
import { DONE, type Lab } from "./lab.js";
import * as w from "./words.js";
import { a0, a1, a2, draft, ra, ratified, t0 } from "./words.js";

/** Its two halves differ, and each has its top bit set. */
export const VALUE = 0x8badf00d_deadbee0n;
export const OTHER = 0xfeedface_c0ffee00n;

const INSTRUCTIONS = {
  push: ({ dialect }) => w[dialect].sspush(ra),
  pop: ({ dialect }) => (dialect === "draft" ? draft.sspop(t0) : ratified.sspopchk(t0)),
  swap: ({ dialect, size }) => w[dialect].ssamoswap(a2, a1, a0, size),
  load: ({ size }) => w.load(a2, a0, size),
  store: ({ size }) => w.store(a1, a0, size),
  lb: () => w.load(a2, a0, 1),
  sb: () => w.store(a1, a0, 1),
  flw: () => w.flw(a0),
  fsw: () => w.fsw(a0),
  amo: () => w.amoswap(a2, a1, a0),
  lr: () => w.lr(a2, a0),
  sc: () => w.sc(a2, a1, a0),
  hlv: () => w.hlv(a2, a0),
  hsv: () => w.hsv(a1, a0),
  "cbo.zero": () => w.cbo("zero", a0),
  "cbo.clean": () => w.cbo("clean", a0),
  "cbo.flush": () => w.cbo("flush", a0),
  "cbo.inval": () => w.cbo("inval", a0),
} satisfies Record<string, (lab: Lab) => number>;

export type Access = keyof typeof INSTRUCTIONS | "fetch";
export const SHADOW_ACCESSES = ["push", "pop", "swap"] as const;

/** A cause with the kind of violation that it is, a cause that is no violation, or success. */
export type Verdict = readonly [cause: number, kind: string] | number | typeof DONE;

export function expectAccess(lab: Lab, access: Access, verdict: Verdict, address = access === "fetch" ? TEXT : SLOT) {
  const [cause, kind] = typeof verdict === "object" ? verdict : [verdict];
  expect(attempt(lab, access, address), access).toEqual(cause === DONE ? DONE : { cause, tval: address, kind });
}

/** The three shadow-stack accesses have one verdict, but for the pop, which may have its own. */
export function expectShadowAccesses(lab: Lab, verdict: Verdict, pop = verdict, address = SLOT) {
  for (const access of SHADOW_ACCESSES) expectAccess(lab, access, access === "pop" ? pop : verdict, address);
}

function attempt(lab: Lab, access: Access, address: bigint) {
  if (access === "fetch") return lab.runAt(address);
  lab.poke(SLOT, VALUE);
  lab.hart.setX(t0, VALUE);
  for (const register of [ra, a1, a2]) lab.hart.setX(register, OTHER);
  lab.hart.setX(a0, address);
  lab.ssp = access === "push" ? address + lab.step : address;
  return lab.execute(INSTRUCTIONS[access](lab));
}
