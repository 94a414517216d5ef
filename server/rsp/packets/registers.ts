import { fromLittleEndian } from "../../../src/spec/bits.js";
import { UserError } from "../../../src/spec/user-error.js";
import { describeTarget } from "../../../targets/debug/description.js";
import type { Register } from "../../../targets/debug/registers.js";
import type { DebugTarget } from "../../../targets/debug/target.js";
import { fromHex, parseNumber, syntax } from "../fields.js";
import { OK, type Context, type Packet } from "../packet.js";
import { registersHex } from "../stop-reply.js";
import { transferPacket } from "../transfer.js";

/** What `g` and `G` carry: the first feature, x0 to x31 and pc. A client asks for the others one by one. */
function generalRegisters(target: DebugTarget): readonly Register[] {
  return target.features[0].registers;
}

function write({ target, thread }: Context, registers: readonly Register[], digits: string): string {
  const bytes = fromHex(digits);
  if (bytes.length !== registers.reduce((total, { size }) => total + size, 0)) throw new UserError("wrong length");
  let at = 0;
  for (const register of registers) {
    target.writeRegister(thread, register, fromLittleEndian(bytes.subarray(at, (at += register.size))));
  }
  return OK;
}

export const REGISTER_PACKETS: readonly Packet[] = [
  transferPacket("features", "target\\.xml", ({ target }) => describeTarget(target)),
  {
    name: "g",
    handle: ({ target, thread }) => registersHex(target, thread, generalRegisters(target)).join(""),
  },
  {
    name: "G",
    syntax: syntax("<bytes>"),
    handle: (context, digits) => write(context, generalRegisters(context.target), digits),
  },
  {
    name: "p",
    syntax: syntax("<number>"),
    handle: ({ target, thread }, number) => registersHex(target, thread, [target.register(parseNumber(number))])[0],
  },
  {
    name: "P",
    syntax: syntax("<number>=<bytes>"),
    handle: (context, number, digits) => write(context, [context.target.register(parseNumber(number))], digits),
  },
];
