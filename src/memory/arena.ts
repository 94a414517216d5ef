import { type Context, dataModeIn, modeIn } from "./context.js";
import { type Mode, MODES } from "../spec/mode.js";
import { SLOT_COUNT } from "./slots.js";
import { UserError } from "../spec/user-error.js";
import { AT, Layout, TABLE_COUNT, TLB_ENTRY_SIZE, VECTOR_GROUP } from "./layout.js";

const WASM_PAGE = 1 << 16;
const MOST_RAM_GIB = 3;

/** The one WebAssembly memory of a machine: the running hart's slots, the TLB, the engine's tables, and RAM. */
export class Arena {
  readonly layout: Layout;
  readonly memory: WebAssembly.Memory;
  readonly slots: BigUint64Array;
  readonly slotHalves: Int32Array;
  /** Everything below RAM, as words and as TLB entries. */
  readonly words: Int32Array;
  private readonly addends: BigInt64Array;
  private context: Context | undefined;
  private active = false;
  /** Where the tables of each mode start, once they have been made empty. */
  private readonly starts = new Int32Array(1 + Math.max(...MODES));

  constructor(ramSize: number) {
    if (ramSize > MOST_RAM_GIB * 2 ** 30) throw new UserError(`A machine can have ${MOST_RAM_GIB} GiB of RAM in all`);
    this.layout = new Layout(ramSize);
    const pages = Math.ceil(this.layout.end / WASM_PAGE);
    try {
      this.memory = new WebAssembly.Memory({ initial: pages, maximum: pages });
    } catch (cause) {
      throw new UserError("The host refused the address space for the machine's memory; check `ulimit -v`", { cause });
    }
    this.slots = new BigUint64Array(this.buffer, AT.slots, SLOT_COUNT);
    this.slotHalves = new Int32Array(this.buffer, AT.slots, 2 * SLOT_COUNT);
    this.words = new Int32Array(this.buffer, 0, this.layout.marks / 4);
    this.addends = new BigInt64Array(this.buffer, 0, this.layout.marks / TLB_ENTRY_SIZE);
  }

  get buffer(): ArrayBuffer {
    return this.memory.buffer;
  }

  /** Call it before the engine first runs. Until then, a machine is spared the time that its tables take. */
  activate(): void {
    this.active = true;
    new Uint8Array(this.buffer, AT.vectorPrefix, VECTOR_GROUP).fill(0xff);
    this.publishContext();
  }

  /** Tells the engine the running hart's context. */
  setContext(context: Context): void {
    this.context = context;
    this.publishContext();
  }

  /** Where the TLB tables of `mode` start. They are made empty at their first use: see hart/mmu/tlb-tables.ts for the values. */
  tablesOf(mode: Mode): number {
    if (this.starts[mode] !== 0) return this.starts[mode];
    const { span, tableEntries } = this.layout;
    const start = (this.starts[mode] = this.layout.table(mode));
    for (let table = 0; table < TABLE_COUNT; table++) {
      const first = start / TLB_ENTRY_SIZE + table * tableEntries;
      this.addends.fill(BigInt(span), first, first + tableEntries / 2);
    }
    return start;
  }

  private publishContext(): void {
    const { context } = this;
    if (!this.active || context === undefined) return;
    this.words[AT.context / 4] = context;
    this.words[AT.fetchTables / 4] = this.tablesOf(modeIn(context));
    this.words[AT.dataTables / 4] = this.tablesOf(dataModeIn(context));
  }
}
