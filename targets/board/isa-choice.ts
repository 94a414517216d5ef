import type { Xlen } from "../../src/spec/bits.js";
import type { DialectName } from "../../src/spec/extensions.js";
import { Isa } from "../../src/spec/isa.js";
import { UserError } from "../../src/spec/user-error.js";
import { concerning } from "./files.js";
import type { BoardOptions } from "./options.js";

/** The harts that `--isa` asks for, if it is given. */
export function statedIsa({ isa: text, vlen, xlen, cfi = "auto" }: BoardOptions): Isa | undefined {
  if (text === undefined) return undefined;
  const isa = concerning("--isa", () => Isa.parse(text, vlen));
  if (isa.xlen !== (xlen ?? isa.xlen)) throw new UserError(`--isa ${text} does not fit --xlen ${xlen}.`);
  if (cfi === "auto") return isa;
  if (isa.dialect !== "off" && isa.dialect !== cfi) {
    throw new UserError(`--isa ${text} names the ${isa.dialect} CFI dialect, which does not fit --cfi ${cfi}.`);
  }
  return isa.withDialect(cfi);
}

/** Only the default harts take their dialect from the files. */
export function hartsOf(
  options: BoardOptions,
  xlen: Xlen,
  dialectOfFiles: () => DialectName,
): { xlen: Xlen; dialect: DialectName; isa: Isa } {
  const { cfi = "auto", vlen } = options;
  const isa = statedIsa(options) ?? Isa.default(xlen, cfi === "auto" ? dialectOfFiles() : cfi, vlen);
  if (isa.xlen !== xlen) throw new UserError(`--isa ${options.isa} is RV${isa.xlen}, and the program is RV${xlen}.`);
  return { xlen, dialect: isa.dialect, isa };
}
