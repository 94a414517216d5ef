/** What the instructions in memory, and the symbols over them, say about an address. */
import type { Hart } from "../../src/hart/hart.js";
import { Trap } from "../../src/hart/trap.js";
import type { Decoded } from "../../src/isa/instruction.js";
import { SHF_EXECINSTR } from "../../src/loader/elf-file.js";
import type { Machine } from "../../src/machine/machine.js";
import { isVirtual, Mode } from "../../src/spec/mode.js";
import { isLinkRegister, X } from "../../src/spec/registers.js";
import { decodeAt } from "../debug/instructions.js";
import type { PlacedSymbol, Symbols } from "../symbols/symbols.js";

/** Every answer is for the hart's address space at the step where the machine is. */
export class Code {
  constructor(
    private readonly machine: Machine,
    private readonly symbols: Symbols,
  ) {}

  decode(hart: Hart, address = hart.pc): Decoded | undefined {
    return decodeAt(this.machine, hart, hart.wrap(address));
  }

  /** Where the function around `address` starts. */
  functionAt(hart: Hart, address: bigint): bigint | undefined {
    const symbol = this.symbols.symbolAt(address, hart);
    return symbol?.kind === "data" ? undefined : symbol?.address;
  }

  /** The variable that `address` is in. The heap and the stacks have none, unless they are arrays. */
  objectAt(hart: Hart, address: bigint): PlacedSymbol | undefined {
    const symbol = this.symbols.symbolAt(address, hart);
    return symbol?.sized ? symbol : undefined;
  }

  /** Data is often executable too, so symbols and sections decide wherever there are some. */
  isCode(hart: Hart, address: bigint): boolean {
    if (address & 1n) return false;
    const symbol = this.symbols.symbolAt(address, hart);
    if (symbol) return symbol.kind !== "data";
    const { file, bias = 0n } = this.symbols.mappingAt(address, hart) ?? {};
    const linked = address - bias;
    const section = file?.elf()?.sections.find(({ addr, size }) => addr > 0 && addr <= linked && linked < addr + size);
    if (section) return (section.flags & SHF_EXECINSTR) !== 0n;
    if (hart.mode === Mode.M && this.symbols.mappings(hart).length > 0) return false;
    const first = hart.mmu.peekInstruction(address, hart.mode);
    return !(first instanceof Trap) && first !== 0;
  }

  /** A pointer to a function could hold `address`. */
  isFunction(hart: Hart, address: bigint): boolean {
    const symbol = this.symbols.symbolAt(address, hart);
    return this.isCode(hart, address) && (symbol?.kind !== "function" || symbol.address === address);
  }

  /** The call that would return to `address`. */
  callBefore(hart: Hart, address: bigint): bigint | undefined {
    if (address & 1n) return undefined;
    const length = [4, 2].find((bytes) => {
      const op = this.decode(hart, hart.wrap(address - BigInt(bytes)));
      return op?.length === bytes && isCall(op);
    });
    return length === undefined ? undefined : address - BigInt(length);
  }

  hasPad(hart: Hart, address: bigint): boolean {
    return this.decode(hart, address)?.instruction.pad === true;
  }
}

export function isCall(op: Decoded | undefined): boolean {
  return (op?.instruction.name === "jal" || op?.instruction.name === "jalr") && isLinkRegister(op.rd);
}

export function isReturn(op: Decoded | undefined): boolean {
  return op?.instruction.name === "jalr" && op.rd === X.zero && isLinkRegister(op.rs1);
}

/** For a return from a trap, the first letters of the CSRs that hold the trap: `m`, `s` or `vs`. */
export function trapLevelOf(op: Decoded | undefined, { mode }: Hart): string | undefined {
  if (op?.instruction.name === "mret") return "m";
  return op?.instruction.name === "sret" ? (isVirtual(mode) ? "vs" : "s") : undefined;
}

/** The number of the CSR that an instruction reads or writes, if it is one of those. */
export function csrOf(op: Decoded | undefined, { mode, system }: Hart): number | undefined {
  if (!op?.instruction.name.startsWith("csrr")) return undefined;
  const standIn = isVirtual(mode) ? system.csrs.get(op.imm)?.virtual : undefined;
  return standIn === undefined ? op.imm : system.csrs.get(standIn)?.number;
}
