/** A look at a board that no debugger is attached to. */
import type { Hart } from "../../src/hart/hart.js";
import { hex } from "../../src/spec/bits.js";
import { UserError } from "../../src/spec/user-error.js";
import type { Board } from "../board/board.js";
import { featuresOf } from "./registers.js";

export function readRegister(board: Board, name: string, hart: number): bigint {
  const registers = featuresOf(board.machine).flatMap((feature) => feature.registers);
  const register = registers.find((candidate) => candidate.name === name);
  if (!register) throw new UserError(`there is no register "${name}"`);
  return register.read(hartOf(board, hart), undefined);
}

/** `place` is an address or a symbol. */
export function readMemory(board: Board, place: bigint | string, length: number, hart: number): Uint8Array {
  const address = typeof place === "string" ? board.symbols.addressOf(place) : BigInt(place);
  if (address === undefined) throw new UserError(`there is no symbol "${place}"`);
  const bytes = hartOf(board, hart).mmu.peek(address, length);
  if (bytes.length < length) throw new UserError(`cannot read memory at ${hex(address + BigInt(bytes.length))}`);
  return Uint8Array.from(bytes);
}

function hartOf({ machine }: Board, id: number): Hart {
  const hart = machine.harts[id];
  if (!hart) throw new UserError(`there is no hart ${id}`);
  return hart;
}
