/** Where an instruction took the value that it wrote. Each function here looks at the machine just before it. */
import type { Hart } from "../../src/hart/hart.js";
import type { Decoded } from "../../src/isa/instruction.js";
import { sourcesOf } from "../../src/isa/operands.js";
import { isFloatSlot, Slot as Slots } from "../../src/memory/slots.js";
import { X } from "../../src/spec/registers.js";
import { csrOf, trapLevelOf } from "./code.js";
import { type Act, addressOf } from "./investigation.js";
import { bytesWritten, type MemoryWrite } from "./memory-writes.js";
import { contentsOf, isInRam, isX, type Place, type Register, registerOf, slotAt, type Use, wordAt } from "./places.js";
import { loadedFrom, passedOn, storedFrom } from "./vectors.js";

/** These move an address by some distance, or align it. */
const OFFSETS = /^(add|addi|sub|andi|ori)w?$|^(sh[123])?add(\.uw)?$/;

export interface Source {
  readonly place: Place;
  /** The instruction added something to it: a constant, or what another register held. */
  readonly added?: "constant" | "index";
}

/** Undefined if the instruction made the value, or took it from a device. */
export function sourceOfRegister(write: Act, use: Use<Register>): Source | undefined {
  const { op, hart } = write;
  const { place } = use;
  const like = (file: Register["file"], index?: number): Source => ({ place: { ...place, file, index: index ?? 0 } });
  if (!op) return place.file === "csr" && hart.pc === use.value ? like("pc") : undefined;
  if (place.file === "pc") {
    const level = trapLevelOf(op, hart);
    if (level) return like("csr", hart.system.csrs.get(`${level}epc`)?.number);
    return op.instruction.name === "jalr" ? like("x", op.rs1) : undefined;
  }
  const { access, name, bodyFor: isVector, elementsOf: isVectorLoad } = op.instruction;
  if (isVectorLoad) {
    const slot = loadedFrom(op, place);
    return slot?.file === "memory" && isInRam(slot) ? { place: slot } : undefined;
  }
  if (isVector) {
    const source = passedOn(op, use);
    return source
      ? { place: source }
      : copied(op, { ...use, place: { ...place, offset: place.offset % (hart.xlen / 8) } });
  }
  if (access) {
    const size = Math.min(place.size, access.size - place.offset);
    const slot = slotAt(hart, addressOf(write) + BigInt(place.offset), size);
    return access.kind !== "store" && size > 0 && isInRam(slot) ? { place: slot } : undefined;
  }
  const csr = csrOf(op, hart);
  if (csr !== undefined && place.file === "x") return like("csr", csr);
  if (name === "csrrw") return like("x", op.rs1);
  if (/^(sr[la]|sll)iw?$/.test(name)) return shifted(op, place);
  return copied(op, use) ?? (OFFSETS.test(name) && place.offset === 0 ? baseOf(op, use) : undefined);
}

/** The bytes of a register that a store put in its slot. */
export function sourceOfStore(write: MemoryWrite): Register | undefined {
  const { op, hart, slot, physical } = write;
  const name = op?.instruction.name ?? "";
  if (op?.instruction.elementsOf) {
    const covered = bytesWritten(write);
    return storedFrom(hart, op, slot.bytes[covered[0]], covered.length);
  }
  if (!op || (op.instruction.access?.kind !== "store" && !name.includes("amoswap"))) return undefined;
  const file = op.instruction.syntax.includes("frs2") ? "f" : "x";
  if (file === "x" && op.rs2 === X.zero) return undefined;
  const written = bytesWritten(write);
  const [first] = written;
  const direct = slot.address + BigInt(first) - write.address;
  const offset = Number(direct >= 0 && direct < write.size ? direct : slot.bytes[first] - physical);
  return { file, hart, index: op.rs2, offset, size: written.length };
}

function operandsOf(op: Decoded, hart: Hart): Register[] {
  return sourcesOf(op)
    .filter((slot) => slot !== X.zero)
    .map((slot) => (isFloatSlot(slot) ? registerOf(hart, "f", slot - Slots.f0) : registerOf(hart, "x", slot)));
}

/** Many instructions can pass an operand on as it is: moves, extensions, selections. A zero may be chance. */
function copied(op: Decoded, { place, value }: Use<Register>): Source | undefined {
  const operands = operandsOf(op, place.hart).map((whole) => ({ ...whole, offset: place.offset, size: place.size }));
  const same = operands.find((operand) => contentsOf(operand) === value);
  const { name } = op.instruction;
  const isMove = /^(addi?w?|(fmv|[sz]ext)\..*)$/.test(name) || (name === "andi" && op.imm === 0xff);
  return same && (value !== 0n || isMove) ? { place: same } : undefined;
}

/** Whole bytes that a shift has moved. */
function shifted(op: Decoded, place: Register): Source | undefined {
  const { name } = op.instruction;
  const width = name.endsWith("w") ? 4 : place.hart.xlen / 8;
  const offset = place.offset + (name.startsWith("sll") ? -op.imm : op.imm) / 8;
  const fits = Number.isInteger(offset) && offset >= 0 && Math.max(offset, place.offset) + place.size <= width;
  return fits ? { place: { ...place, index: op.rs1, offset } } : undefined;
}

/** The operand that the result is near to. An address in a frame, or among the globals, is made from nothing. */
function baseOf(op: Decoded, { place, value }: Use<Register>): Source | undefined {
  const { hart } = place;
  const operands = operandsOf(op, hart).map((whole) => ({ ...whole, size: place.size }));
  const distance = (operand: Register): bigint => {
    const signed = BigInt.asIntN(8 * place.size, value - contentsOf(operand));
    return signed < 0n ? -signed : signed;
  };
  const pointers = operands.filter((operand) => wordAt(hart, contentsOf(operand)) !== undefined);
  const [base] = pointers.length === 1 ? pointers : operands.toSorted((a, b) => Number(distance(a) - distance(b)));
  if (!base || isX(base, X.gp) || (isX(base, X.sp) && !isX(place, X.sp))) return undefined;
  return { place: base, added: operands.length > 1 ? "index" : "constant" };
}
