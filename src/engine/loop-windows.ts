import type { Mode } from "../spec/mode.js";
import { type Table, WINDOW, windowAt } from "../memory/layout.js";
import { type Code, type I32, type I64, Type } from "../wasm/code.js";
import type { Frame } from "../wasm/module.js";
import { i32, i64 } from "../wasm/ops.js";

export interface LoopWindow {
  lacks(address: I64): I32;
  /** In RAM, of an address that the window holds. */
  offsetOf(address: I64): I32;
}

/** The windows that a loop uses, in locals. See hart/mmu/window.ts. */
export class LoopWindows {
  /** To run before the loop. */
  readonly setUp: Code[] = [];
  private readonly used = new Map<Table, LoopWindow>();

  constructor(
    private readonly frame: Frame,
    private readonly mode: Mode,
  ) {}

  on(table: Table): LoopWindow {
    const window = this.used.get(table) ?? this.read(windowAt(this.mode, table));
    this.used.set(table, window);
    return window;
  }

  private read(record: number): LoopWindow {
    const field = (index: number): I64 => i64.cell.load(record + 8 * index);
    const [start, length, addend] = [
      this.frame.local(Type.i64),
      this.frame.local(Type.i64),
      this.frame.local(Type.i32),
    ];
    this.setUp.push(start.set(field(WINDOW.start)), length.set(field(WINDOW.length)));
    this.setUp.push(addend.set(i32.wrap(field(WINDOW.addend))));
    return {
      lacks: (address) => i64.geU(i64.sub(address, start), length),
      offsetOf: (address) => i32.add(i32.wrap(address), addend),
    };
  }
}
