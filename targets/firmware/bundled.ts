import type { Xlen } from "../../src/spec/bits.js";
import { assetPath } from "../host/assets.js";

/** The built SBI firmware. It is started as OpenSBI's `fw_dynamic` is, and serves every CFI dialect. */
export function firmwarePath(xlen: Xlen): string {
  return assetPath(`targets/firmware/sbi-rv${xlen}.elf`);
}
