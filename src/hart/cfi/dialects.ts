import type { DialectName } from "../../spec/extensions.js";
import { ENVCFG } from "../../spec/fields.js";
import type { Isa } from "../../spec/isa.js";
import { byMode, type Dialect } from "./dialect.js";
import { DRAFT } from "./draft.js";
import { RATIFIED } from "./ratified.js";

/** With no bit to turn a protection on, the rules for faults never apply. */
const OFF: Dialect = {
  ...RATIFIED,
  name: "off",
  csrs: [],
  bits: [],
  master: 0n,
  SPELP: 0n,
  MPELP: 0n,
  shadowStack: byMode({}),
  landingPads: byMode({}),
};

export const DIALECTS: Record<DialectName, Dialect> = { draft: DRAFT, ratified: RATIFIED, off: OFF };

/** The ratified dialect is two extensions, of which a hart may have one. */
export function dialectOf(isa: Isa): Dialect {
  const dialect = DIALECTS[isa.dialect];
  if (dialect !== RATIFIED || (isa.has("zicfiss") && isa.has("zicfilp"))) return dialect;
  const bits = dialect.bits.filter(({ mask }) => (mask === ENVCFG.SSE) === isa.has("zicfiss"));
  return isa.has("zicfiss")
    ? { ...OFF, name: dialect.name, bits, csrs: dialect.csrs, master: dialect.master, shadowStack: dialect.shadowStack }
    : { ...dialect, bits, csrs: [], master: 0n, shadowStack: OFF.shadowStack };
}
