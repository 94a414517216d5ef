import type { Hart } from "../../src/hart/hart.js";

/** All that the server may know of a hart. It names a hart to `DebugTarget` by handing this back. */
export type HartView = Readonly<
  Pick<Hart, "id" | "xlen" | "pc" | "mode" | "waiting" | "ssp" | "shadowStackOn" | "landingPadsOn">
>;
