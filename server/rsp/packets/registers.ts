import { fromLittleEndian } from "../../../src/bits.js";
import { UserError } from "../../../src/user-error.js";
import { describeTarget } from "../../../targets/debug/description.js";
import type { Register } from "../../../targets/debug/registers.js";
import type { DebugTarget } from "../../../targets/debug/target.js";
import { fromHex, parseNumber, syntax } from "../fields.js";
import { escapeBinary } from "../framing.js";
import { OK, type Context, type Packet } from "../packet.js";
import { registerHex } from "../stop-reply.js";

/** What `g` and `G` carry: the first feature, x0 to x31 and pc. A client asks for the others one by one. */
function generalRegisters(target: DebugTarget): readonly Register[] {
  return target.features[0].registers;
}

function write({ target, hart }: Context, registers: readonly Register[], digits: string): string {
  const bytes = fromHex(digits);
  if (bytes.length !== registers.reduce((total, { size }) => total + size, 0)) throw new UserError("wrong length");
  let at = 0;
  for (const register of registers) {
    target.writeRegister(hart, register, fromLittleEndian(bytes.subarray(at, (at += register.size))));
  }
  return OK;
}

export const REGISTER_PACKETS: readonly Packet[] = [
  {
    name: "qXfer:features:read",
    syntax: syntax(":target\\.xml:<number>,<number>"),
    features: ["qXfer:features:read+"],
    handle({ target }, offset, length) {
      const xml = describeTarget(target.machine.xlen, target.features);
      const end = parseNumber(offset) + parseNumber(length);
      return (end < xml.length ? "m" : "l") + escapeBinary(xml.slice(parseNumber(offset), end));
    },
  },
  {
    name: "g",
    handle: ({ target, hart }) =>
      generalRegisters(target)
        .map((register) => registerHex(target, hart, register))
        .join(""),
  },
  {
    name: "G",
    syntax: syntax("<bytes>"),
    handle: (context, digits) => write(context, generalRegisters(context.target), digits),
  },
  {
    name: "p",
    syntax: syntax("<number>"),
    handle: ({ target, hart }, number) => registerHex(target, hart, target.register(parseNumber(number))),
  },
  {
    name: "P",
    syntax: syntax("<number>=<bytes>"),
    handle: (context, number, digits) => write(context, [context.target.register(parseNumber(number))], digits),
  },
];
