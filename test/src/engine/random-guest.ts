/** Seeded random guests that trap, page, use CFI, and rewrite their own code and page tables. They never end. */
import type { Xlen } from "../../../src/spec/bits.js";
import { InstructionSet } from "../../../src/isa/instruction-set.js";
import type { Operands } from "../../../src/isa/pattern.js";
import type { MachineOptions } from "../../../src/machine/machine.js";
import { assemble, RAM_BASE } from "../../support/asm.js";
import { bareMachine } from "../../support/machine.js";
import { Random as Source } from "../../support/random.js";

export type Dialect = "draft" | "ratified";

export function randomFrom(seed: number) {
  const source = new Source(seed);
  const word = () => source.word();
  const below = (limit: number) => Math.floor((word() / 2 ** 32) * limit);
  return { word, below, pick: <T>(items: readonly T[]) => items[below(items.length)] };
}
type Random = ReturnType<typeof randomFrom>;

/** Virtual addresses, all under one leaf table, which is mapped too. */
export const CODE = 0x10000;
export const DATA = 0x20000;
const LEAF_TABLE = 0x30000;
const SHADOW = 0x40000;
const CODE_PAGES = 3;
const DATA_PAGES = 8;
const TABLES = 0x10000;
/** Added to TABLES, it gives a second set. */
const OTHER_TABLES = 0x8000;
const FRAMES = 0x20000;

/** x30 and x31 belong to the handler. */
const R = { ra: 1, sp: 2, t0: 5, t2: 7, pointer: 8, code: 9, data: 18, table: 19, counter: 20, temporary: 21 };
const FREE = [0, 6, 10, 11, 12, 13, 14, 15];

/** M-mode skips what traps. At each timer tick it sends S-mode to another function, and at each ecall flips an enable. */
function firmware(xlen: Xlen, dialect: Dialect) {
  const draft = dialect === "draft";
  const setEnvcfg = (op: string, bits: bigint) =>
    xlen === 64
      ? `li t6, ${bits}; ${op} menvcfg, t6`
      : `li t6, ${bits & 0xffffffffn}; ${op} menvcfg, t6; li t6, ${bits >> 32n}; ${op} menvcfgh, t6`;
  const [shadow, pads] = draft ? [1n << 60n, 1n << 59n] : [1n << 3n, 1n << 2n];
  const satp = ((RAM_BASE + BigInt(TABLES)) >> 12n) | (xlen === 64 ? 8n << 60n : 1n << 31n);
  return `
    la t6, handler; csrw mtvec, t6
    li t6, ${satp}; csrw satp, t6
    li t6, ${(RAM_BASE + BigInt(FRAMES + 0x5000)) / 4n + 3n}; csrw pmpaddr0, t6
    li t6, -1; csrw pmpaddr1, t6; csrw mcounteren, t6
    ${setEnvcfg("csrs", (1n << 63n) | (1n << 61n) | (1n << 7n))}
    li t6, 0x2800; csrs mstatus, t6
    li t6, 0x20; csrw mie, t6
    ${xlen === 32 ? "csrw stimecmph, zero" : ""}
  tick:
    li t6, 0x1f00; csrw pmpcfg0, t6
    ${setEnvcfg("csrs", shadow | pads)}
    csrr t5, time; addi t6, t5, 7; csrw stimecmp, t6
    andi t5, t5, 15; slli t5, t5, 2; la t6, entries; add t6, t6, t5; lw t6, 0(t6); csrw mepc, t6
    li t6, ${SHADOW + 0x1010}; csrw ${draft ? 0x20 : 0x11}, t6
    li sp, ${DATA + 0x1040}; li x${R.code}, ${CODE}; li x${R.data}, ${DATA + 0x2000}; li x${R.table}, ${LEAF_TABLE}
    mv x${R.pointer}, x${R.data}
    j return
  handler:
    csrr t5, mcause; bltz t5, tick
    xor a5, a5, t5; csrr t6, mtval; add a5, a5, t6
    li t6, 9; bne t5, t6, skip
    andi t5, a0, 7
    bnez t5, 1f; ${setEnvcfg("csrc", shadow)}
  1: addi t5, t5, -1; bnez t5, 1f; ${setEnvcfg("csrc", pads)}
  1: addi t5, t5, -1; bnez t5, skip; li t6, 0x19; csrs pmpcfg0, t6
  skip:
    csrr t6, mepc; addi t6, t6, 4; csrw mepc, t6
  return:
    ${xlen === 32 && !draft ? "li t6, 1 << 9; csrc mstatush, t6" : `li t6, 1 << ${draft ? 26 : 41}; csrc mstatus, t6`}
    mret
    .balign 4
  entries:`;
}

/** Code whose labels are resolved when it is laid out. */
class Program {
  private readonly parts: { at: number; word: () => number; length: number }[] = [];
  readonly labels = new Map<unknown, number>();
  here = CODE;

  constructor(readonly set: InstructionSet) {}

  raw(length: number, word: () => number) {
    this.parts.push({ at: this.here, word, length });
    this.here += length;
  }

  emit(name: string, operands: Operands | (() => Operands) = {}) {
    this.raw(4, () => this.set.encode(name, typeof operands === "function" ? operands() : operands));
  }

  to(label: unknown, name: string, operands: Operands) {
    const { here } = this;
    this.emit(name, () => ({ ...operands, imm: this.labels.get(label)! - here }));
  }

  loadAddress(rd: number, label: unknown) {
    this.emit("lui", () => ({ rd, imm: this.labels.get(label)! + 0x800 }));
    this.emit("addi", () => ({ rd, rs1: rd, imm: this.labels.get(label)! }));
  }

  bytes() {
    const view = new DataView(new ArrayBuffer(this.here - CODE + 4));
    for (const { at, word } of this.parts) view.setUint32(at - CODE, word(), true);
    return new Uint8Array(view.buffer);
  }
}

const FUNCTIONS = 16;
const CSRS = {
  fcsr: 0x003,
  sstatus: 0x100,
  sscratch: 0x140,
  sepc: 0x141,
  senvcfg: 0x10a,
  satp: 0x180,
  mstatus: 0x300,
  cycle: 0xc00,
  time: 0xc01,
  instret: 0xc02,
};

function generate(set: InstructionSet, { below, pick, word }: Random) {
  const p = new Program(set);
  const draft = set.dialect === "draft";
  const [load, store, size] = set.xlen === 64 ? ["ld", "sd", 8] : ["lw", "sw", 4];
  const plain = set.all.filter(({ body, flow, requires }) => body && !flow && !requires);
  const computing = plain.filter(({ access, name }) => !access && !name.startsWith("mop"));
  const integer = computing.filter(({ name }) => !name.startsWith("f"));
  const accessing = plain.filter(({ access }) => access);
  const ordinary = accessing.filter(({ pattern }) => pattern.fields.includes("imm"));
  const branches = set.all.filter(({ flow }) => flow === "branch");
  const registers = () => ({
    rd: pick(FREE),
    rs1: pick(FREE),
    rs2: pick(FREE),
    rs3: pick(FREE),
    rm: pick([0, 1, 7, 7]),
  });
  const skipMostly = (body: () => void) => {
    const label = {};
    p.emit("andi", { rd: R.temporary, rs1: 15, imm: 7 });
    p.to(label, "bne", { rs1: R.temporary });
    body();
    p.labels.set(label, p.here);
  };
  const pad = (label: unknown) => {
    if (p.here % 4 && below(16)) p.raw(2, () => 0x0001);
    p.labels.set(label, p.here);
    if (below(16)) p.emit(draft ? "lpcll" : "lpad", { imm: below(16) ? 0 : 1 });
  };

  const simple = [
    () => p.emit(pick(below(4) ? integer : computing).name, { ...registers(), imm: word() }),
    () => p.emit("addi", { ...registers(), imm: word() }),
    () =>
      p.raw(
        2,
        (
          (raw) => () =>
            raw
        )(0x0001 | (pick(FREE) << 7) | (below(32) << 2)),
      ),
    () => {
      const rs1 = pick([R.pointer, R.data, R.data, R.sp]);
      for (let count = 1 + below(3); count > 0; count--) {
        const imm = rs1 === R.sp ? -8 * (1 + below(8)) : (below(16) - 8) * (below(8) ? 8 : 1);
        p.emit(pick(below(4) ? ordinary : accessing).name, { ...registers(), rs1, imm });
      }
    },
  ];

  const statements = (depth: number, caller: number): (() => void)[] => [
    () => {
      p.emit("andi", { rd: R.pointer, rs1: pick(FREE), imm: 0x7ff });
      p.emit("slli", { rd: R.pointer, rs1: R.pointer, imm: pick([3, 4]) });
      p.emit("add", { rd: R.pointer, rs1: R.pointer, rs2: R.data });
    },
    () => {
      const label = {};
      p.to(label, pick(branches).name, registers());
      block(depth + 1, caller);
      p.labels.set(label, p.here);
    },
    () => {
      const [head, middle] = [{}, {}];
      p.emit("addi", { rd: R.counter, imm: 2 + below(6) });
      // A jump into the middle makes the loop irreducible.
      if (!below(4)) p.to(middle, pick(branches).name, registers());
      p.labels.set(head, p.here);
      block(depth + 1, caller);
      p.labels.set(middle, p.here);
      block(depth + 1, caller);
      p.emit("addi", { rd: R.counter, rs1: R.counter, imm: -1 });
      p.to(head, "blt", { rs2: R.counter });
    },
    () => {
      const callee = below(8) ? Math.min(caller + 1 + below(FUNCTIONS), FUNCTIONS - 1 - below(3)) : below(FUNCTIONS);
      if (below(2)) return p.to(callee, "jal", { rd: R.ra });
      p.loadAddress(R.temporary, callee);
      p.emit("jalr", { rd: R.ra, rs1: R.temporary });
    },
    () => {
      const [table, end] = [{}, {}];
      p.emit("andi", { rd: 6, rs1: pick(FREE), imm: 7 << 4 });
      p.loadAddress(R.temporary, table);
      p.emit("add", { rd: R.temporary, rs1: R.temporary, rs2: 6 });
      p.emit("jalr", { rs1: R.temporary });
      if (p.here % 4) p.raw(2, () => 0x0001);
      p.labels.set(table, p.here);
      for (let i = 0; i < 8; i++) {
        p.emit(draft ? "lpcll" : "lpad");
        simple[0]();
        simple[1]();
        p.to(end, "jal", {});
      }
      p.labels.set(end, p.here);
    },
    () => pick(special)(),
  ];

  const special = [
    () => p.emit("csrrs", { rd: pick(FREE), imm: pick(Object.values(CSRS)) }),
    () =>
      p.emit(pick(["csrrw", "csrrs", "csrrc"]), { ...registers(), imm: pick([CSRS.fcsr, CSRS.sscratch, CSRS.sepc]) }),
    () => p.emit(pick(["csrrw", "csrrs", "csrrc"]), { ...registers(), imm: CSRS.sstatus }),
    () => {
      // Parks ssp for a moment, as Linux does in a trap.
      p.emit("csrrw", { rd: R.temporary, imm: draft ? 0x20 : 0x11 });
      simple[0]();
      p.emit("csrrw", { rd: pick(FREE), rs1: R.temporary, imm: draft ? 0x20 : 0x11 });
    },
    () =>
      skipMostly(() => {
        // Switches to the other root table.
        p.emit("csrrs", { rd: R.temporary, imm: CSRS.satp });
        p.emit("xori", { rd: R.temporary, rs1: R.temporary, imm: OTHER_TABLES / 0x1000 });
        p.emit("csrrw", { rs1: R.temporary, imm: CSRS.satp });
      }),
    () => p.emit(pick(["csrrsi", "csrrci"]), { rd: pick(FREE), rs1: 2, imm: CSRS.sstatus }),
    () => {
      p.emit("lui", { rd: R.temporary, imm: pick([0x40000, 0x80000, 0x2000, 0x4000]) });
      p.emit(pick(["csrrs", "csrrs", "csrrc"]), { rs1: R.temporary, imm: CSRS.sstatus });
    },
    () => p.emit(pick(["ecall", "ebreak", "pause", "sfence.vma", "cbo.zero"]), { rs1: R.pointer }),
    () => skipMostly(() => p.emit(store, { rs1: R.sp, rs2: pick(FREE) })),
    () => {
      const patched = {};
      skipMostly(() => {
        p.loadAddress(R.temporary, patched);
        p.emit("sb", { rs1: R.temporary, rs2: pick(FREE), imm: 3 });
      });
      p.labels.set(patched, p.here);
      p.emit("addi", { rd: 15, rs1: 15 });
    },
    () =>
      skipMostly(() => {
        // Flips W, U, A, D or the frame of a data page; or, rarely, the frame of a code page.
        const page = below(16) ? DATA / 0x1000 + 1 + below(DATA_PAGES - 1) : CODE / 0x1000 + below(CODE_PAGES);
        p.emit(load, { rd: R.temporary, rs1: R.table, imm: page * size });
        p.emit("xori", {
          rd: R.temporary,
          rs1: R.temporary,
          imm: page < DATA / 0x1000 ? 0x400 : pick([4, 16, 64, 128, 0x400]),
        });
        p.emit(store, { rs1: R.table, rs2: R.temporary, imm: page * size });
      }),
  ];

  function block(depth: number, caller: number) {
    for (let count = 1 + below(depth === 0 ? 12 : 4); count > 0; count--) {
      const crowded = p.here - CODE > ((caller + 1) / FUNCTIONS) * CODE_PAGES * 0x1000 - 0x180;
      pick(depth > 2 || crowded || below(2) ? simple : statements(depth, caller))();
    }
  }

  for (let index = 0; index < FUNCTIONS; index++) {
    // Some functions start just before a page boundary.
    while (p.here - CODE < (index / FUNCTIONS) * CODE_PAGES * 0x1000 - 0x180 * below(2)) p.raw(2, () => 0x0001);
    pad(index);
    if (index >= FUNCTIONS - 3) block(3, index);
    else {
      p.emit("sspush", { rs1: R.ra, rs2: R.ra });
      p.emit("addi", { rd: R.sp, rs1: R.sp, imm: -16 });
      p.emit(store, { rs1: R.sp, rs2: R.ra });
      p.emit(store, { rs1: R.sp, rs2: R.counter, imm: 8 });
      block(0, index);
      p.emit(load, { rd: R.ra, rs1: R.sp });
      p.emit(load, { rd: R.counter, rs1: R.sp, imm: 8 });
      p.emit("addi", { rd: R.sp, rs1: R.sp, imm: 16 });
      if (draft) p.emit("sspop", { rd: R.t0 });
      p.emit(draft ? "sschkra" : "sspopchk", { rs1: R.ra });
    }
    p.emit("jalr", { rs1: R.ra });
  }
  return p;
}

const firmwares = new Map<string, ReturnType<typeof assemble>>();

export function randomGuest(seed: number, options: Partial<MachineOptions> & { xlen: Xlen; dialect: Dialect }) {
  const { xlen, dialect } = options;
  const key = `${xlen} ${dialect}`;
  if (!firmwares.has(key)) firmwares.set(key, assemble(firmware(xlen, dialect), { xlen }));
  const { bytes, symbols } = firmwares.get(key)!;
  const machine = bareMachine(bytes, { ram: [{ base: RAM_BASE, size: 1 << 18 }], ...options });
  const random = randomFrom(seed);
  const program = generate(new InstructionSet(xlen, dialect), random);
  const put = (offset: number, data: ArrayBufferView) =>
    machine.ram.write(RAM_BASE + BigInt(offset), new Uint8Array(data.buffer));
  const entry = (table: number, index: number, frame: number, flags: number) => {
    const pte = ((RAM_BASE + BigInt(frame)) >> 2n) | BigInt(flags);
    put(table + (index * xlen) / 8, xlen === 64 ? BigUint64Array.of(pte) : Uint32Array.of(Number(pte)));
  };

  const leaf = TABLES + (xlen === 64 ? 0x2000 : 0x1000);
  for (let table = TABLES; table < leaf; table += 0x1000) entry(table, 0, table + 0x1000, 0x01);
  entry(leaf, LEAF_TABLE / 0x1000, leaf, 0xc7);
  for (let page = 0; page < 2; page++) entry(leaf, SHADOW / 0x1000 + page, FRAMES + 0x1e000 + page * 0x1000, 0x05);
  const scattered = random.below(2);
  for (let page = 0; page < DATA_PAGES; page++) {
    entry(
      leaf,
      DATA / 0x1000 + page,
      FRAMES + (scattered ? page ^ (page >> 1) : page) * 0x1000,
      random.pick([0x07, 0xc7]),
    );
  }
  put(FRAMES, Uint32Array.from({ length: DATA_PAGES * 0x400 }, random.word));
  // Each page of code has a twin in the next frame, which differs in one byte.
  const code = program.bytes();
  for (let page = 0; page * 0x1000 < code.length; page++) {
    const frame = FRAMES + 0x10000 + page * 0x2000;
    const contents = code.slice(page * 0x1000, (page + 1) * 0x1000);
    put(frame, contents);
    put(frame + 0x1000, contents.with(random.below(contents.length), 0x13));
    entry(leaf, CODE / 0x1000 + page, frame, 0xcf);
  }
  // The second root shares all below it, or has a leaf table of its own in which two pages of data are swapped.
  const shared = random.below(2);
  put(leaf + OTHER_TABLES, machine.ram.view(RAM_BASE + BigInt(leaf), 0x1000)!.slice());
  for (const page of [2, 3]) entry(leaf + OTHER_TABLES, DATA / 0x1000 + page, FRAMES + (page ^ 1) * 0x1000, 0xc7);
  for (let table = TABLES; table < leaf; table += 0x1000) {
    entry(table + OTHER_TABLES, 0, table + 0x1000 + (shared ? 0 : OTHER_TABLES), 0x01);
  }
  const entries = Array.from({ length: FUNCTIONS }, (_, index) => program.labels.get(index)!);
  put(Number(symbols.entries - RAM_BASE), Uint32Array.from(entries));
  return { machine, labels: [...program.labels.values()] };
}
