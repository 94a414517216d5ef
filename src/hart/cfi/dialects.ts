import { byMode, type Dialect, type DialectName } from "./dialect.js";
import { DRAFT } from "./draft.js";
import { RATIFIED } from "./ratified.js";

/** With no bit to turn a protection on, the rules for faults never apply. */
const OFF: Dialect = {
  ...RATIFIED,
  name: "off",
  extensions: [],
  csrs: [],
  bits: [],
  master: 0n,
  SPELP: 0n,
  MPELP: 0n,
  shadowStack: byMode({}),
  landingPads: byMode({}),
};

export const DIALECTS: Record<DialectName, Dialect> = { draft: DRAFT, ratified: RATIFIED, off: OFF };
