/**
 * A position-independent program runs at other addresses than it was linked for, and a debugger is told how far as it
 * connects. It then moves whichever symbol file it holds, which is wrong if that is the kernel's and the program is the
 * firmware. The protocol cannot ask which file that is, but it can ask for the address of a symbol.
 */
import { PT } from "../../src/loader/elf-file.js";
import { readSymbols } from "../../src/loader/elf-symbols.js";
import { attempt } from "../../src/symbols/attempt.js";
import type { Mapping } from "../../src/symbols/object-file.js";
import type { Board } from "../board/board.js";

/** A flat kernel has no symbols here. It is most likely Linux, which is linked far from where firmware is put. */
const LINUX_WITNESS = "start_kernel";
const NEARBY = 1n << 28n;

/** A symbol that only another file than the program has. */
interface Witness {
  readonly name: string;
  isDisplaced(address: bigint): boolean;
}

export class Relocation {
  /** The debugger's symbols have been moved, although they are not the program's. */
  isDisplaced = false;
  /** The debugger is known to hold another file than the program. */
  private holdsOtherFile = false;
  /** Which of the board's files it is known to hold. */
  mainPath: string | undefined;

  /** Where the debugger should put its first segment, if it should move. QEMU never moves it. */
  startIn(board: Board): bigint | undefined {
    if (board.programBias === 0n || board.options.like === "qemu" || this.holdsOtherFile) return undefined;
    const first = programOf(board)?.file.elf()?.segmentsOf(PT.LOAD).at(0);
    return first && first.vaddr + board.programBias;
  }

  /** The symbol to ask the debugger for, if there is a doubt. */
  witnessIn(board: Board): string | undefined {
    return this.isDisplaced || this.startIn(board) !== undefined ? witnessOf(board)?.name : undefined;
  }

  noteWitness(board: Board, address: bigint | undefined): void {
    this.isDisplaced = address !== undefined && witnessOf(board)?.isDisplaced(address) === true;
    this.holdsOtherFile = address !== undefined;
  }

  /** For a debugger that can move its file itself: the bias to give it, unless it is right as it is. */
  correct(board: Board, file: { path: string; entry: bigint }): bigint | undefined {
    const program = programOf(board);
    const wasMoved = this.isDisplaced || this.startIn(board) !== undefined;
    // The program may be a stripped copy of the debugger's file.
    const isLikeProgram = !this.holdsOtherFile && program?.file.elf()?.header.entry === file.entry;
    const mapping =
      board.symbols.loaded.find((it) => it.file.path === file.path) ?? (isLikeProgram ? program : undefined);
    this.isDisplaced = false;
    this.holdsOtherFile = mapping !== program;
    this.mainPath = mapping?.file.path;
    const bias = mapping?.bias ?? 0n;
    return (wasMoved ? this.holdsOtherFile : bias !== 0n) ? bias : undefined;
  }
}

function programOf({ symbols, elfPath }: Board): Mapping | undefined {
  return symbols.loaded.find(({ file }) => file.path === elfPath);
}

function witnessOf(board: Board): Witness | undefined {
  const program = programOf(board);
  const isProgramOwn = (name: string): boolean => program?.file.symbols()?.addressOf(name) !== undefined;
  for (const { file, bias } of board.symbols.loaded.filter((mapping) => mapping !== program)) {
    const elf = file.elf();
    const symbols = attempt(() => elf && readSymbols(elf, bias)) ?? [];
    const own = symbols.find(({ name, global, code, label }) => global && code && !label && !isProgramOwn(name));
    if (own) return { name: own.name, isDisplaced: (address) => address !== own.address };
  }
  if (board.options.kernel === undefined || board.symbols.loaded.length > 1) return undefined;
  const start = board.programBias;
  return { name: LINUX_WITNESS, isDisplaced: (address) => address >= start && address < start + NEARBY };
}
