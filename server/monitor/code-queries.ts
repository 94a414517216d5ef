/** The queries by which the GDB extension reads code. GDB's own disassembly is text, which its user's settings change. */
import { toLittleEndian } from "../../src/spec/bits.js";
import { X_NAMES } from "../../src/spec/registers.js";
import { UserError } from "../../src/spec/user-error.js";
import { cfiEncodings, decodeRange, disassemble } from "../../targets/debug/instructions.js";
import { handlerRanges, interruptedBy } from "../../targets/debug/trap-frames.js";
import { parseAddress } from "./arguments.js";
import type { Query } from "./command.js";
import { integer, word } from "./request.js";

const MAX_CODE_BYTES = 1 << 16;

const disassembly: Query = (context, request) => {
  const raw = integer(request, "word", 0xffff_ffff);
  const address = typeof request.address === "string" ? parseAddress(context, request.address) : 0n;
  const found = disassemble(context.target, toLittleEndian(BigInt(raw), 4), address);
  return { text: found?.text, length: found?.length };
};

/** The instructions that start in `size` bytes, each as [length, name, rd, rs1, rs2, imm]. */
const code: Query = ({ target, hart }, request) => {
  const start = word(request, "address");
  const range = { start, end: start + BigInt(integer(request, "size", MAX_CODE_BYTES)) };
  return decodeRange(target, target.hart(hart), range).map(({ length, op }) =>
    op ? [length, op.instruction.name, op.rd, op.rs1, op.rs2, op.imm] : [length, "", 0, 0, 0, 0],
  );
};

/** The frames that did not get there by a call: those of handlers, and that of a jump's refused target. */
const specialFrames: Query = ({ target, hart }) => {
  const jump = target.faultOf(hart)?.report.jump?.address;
  const [from] = jump === undefined ? [] : decodeRange(target, target.hart(hart), { start: jump, end: jump + 1n });
  return {
    handlers: handlerRanges(target, target.hart(hart)),
    afterRefusedJump: from ? from.address + BigInt(from.length) : null,
  };
};

/** Takes a handler's frame as its `pc`, whether that `isReturn`, and its integer registers, by their numbers: `x1` and so on. */
const interrupted: Query = ({ target, hart }, request) => {
  const x = X_NAMES.map((_, index) => (`x${index}` in request ? word(request, `x${index}`) : undefined));
  const found = interruptedBy(target, target.hart(hart), {
    pc: word(request, "pc"),
    x,
    isReturn: request.isReturn === true,
  });
  if (!found) throw new UserError("that is no handler's frame");
  return found;
};

export const CODE_QUERIES: Record<string, Query> = {
  encodings: ({ target }) => cfiEncodings(target.dialect),
  disassemble: disassembly,
  code,
  "special-frames": specialFrames,
  interrupted,
};
