import { join } from "node:path";
import { compile } from "../../../targets/runtime/compile.js";
import { scratchDir } from "../../support/cli.js";
import { lazy } from "../../support/guests.js";

/** The draft's menvcfg.CFIE and SFCFIE. The runtime turns landing pads on only in the ratified dialect. */
export const DRAFT_PADS = (1n << 60n) | (1n << 59n);

export const BUILDS = (["draft", "ratified"] as const).flatMap((cfi) =>
  ([64, 32] as const).map((xlen) => ({
    cfi,
    xlen,
    program: lazy(() => {
      const elf = join(scratchDir(), "cases.elf");
      compile([join(import.meta.dirname, "cases.S"), "-o", elf], { cfi, xlen });
      return elf;
    }),
  })),
);

/** The functions of cases.S that have a culprit, with what blame must call it. */
export const CAUSES = {
  word_store: "stray-store",
  byte_stores: "stray-store",
  straddling_store: "stray-store",
  atomic_store: "stray-store",
  repeated_stores: "stray-store",
  aliased_store: "stray-store",
  overlapping_frame: "stray-store",
  other_hart: "stray-store",
  interrupted: "stray-store",
  host_read: "stray-store",
  pivoted_sp: "changed-sp",
  shifted_sp: "changed-sp",
  sunken_sp: "changed-sp",
  computed_ra: "clobbered-register",
  unsaved_ra: "clobbered-register",
  clobbered_before_save: "clobbered-register",
  loaded_ra: "clobbered-register",
  skipped: "skipped-frames",
  switched: "switched-ssp",
  switched_to_data: "switched-ssp",
  aliased_shadow: "shadow-overwritten",
  direct_shadow: "faulting-instruction",
  bad_pointer: "pointer-store",
  computed_pointer: "pointer-constant",
};
