/**
 * The audit tells where a program would fault if landing pads were on. The machine shows it each indirect jump that
 * would then expect a pad, and it looks at the target as the hart would. With CFI off, it goes by the ratified rules.
 */
import type { Hart } from "../../src/hart/hart.js";
import { InstructionSet } from "../../src/isa/instruction-set.js";
import { fromLittleEndian } from "../../src/spec/bits.js";
import { lengthOf } from "../../src/spec/encoding.js";
import { Mode, modeName, privilegeOf } from "../../src/spec/mode.js";
import { X } from "../../src/spec/registers.js";
import type { BadPad, WrongLabel } from "../../src/spec/violation.js";
import type { Board } from "../board/board.js";
import { formatLocation, locate, type Location, sourceLines } from "../debug/location.js";

/** The longest list. Further targets are left out. */
const MOST_TARGETS = 10_000;
/** Of the addresses that are known to be on the list, and of the jumps whose targets have yet to be paged in. */
const MOST_KNOWN = 1 << 16;
const MOST_WAITING = 64;
const LABEL_SHIFT = 12n;

export interface AuditEntry {
  readonly kind: (BadPad | WrongLabel)["kind"];
  readonly mode: string;
  readonly target: Location;
  /** The first that reached it. */
  readonly jump: Location;
  count: number;
}

interface Jump {
  readonly space: string;
  readonly from: bigint;
  readonly target: bigint;
  readonly label: number;
}

const WORDS: Record<AuditEntry["kind"], string> = {
  missing_pad: "no landing pad",
  misaligned_pad: "a misaligned landing pad",
  wrong_label: "the wrong label",
};

export class Audit {
  /** By the place in its file where that is known, as processes have the same function at different addresses. */
  private readonly entries = new Map<string, AuditEntry>();
  private readonly known = new Map<string, AuditEntry>();
  private waiting: Jump[] = [];
  private readonly instructions: InstructionSet;

  /** The board must have been made with `audit`. */
  constructor(private readonly board: Board) {
    const { machine, platform } = board;
    this.instructions =
      machine.dialect.name === "off" ? new InstructionSet(machine.xlen, "ratified") : machine.instructions;
    machine.onIndirectJump = (hart, target) => {
      if (platform.hasBundledFirmware && hart.mode === Mode.M) return;
      // Blame replays the run, and that must not count.
      machine.journal.tell(() => this.note(hart, target));
    };
  }

  /** In the order in which they were first reached. */
  get list(): AuditEntry[] {
    return [...this.entries.values()];
  }

  private note(hart: Hart, target: bigint): void {
    const { mode, csr } = hart;
    const space = privilegeOf(mode) === Mode.U ? `${mode} ${csr.satp} ${csr.vsatp}` : `${mode}`;
    const label = Number(BigInt.asUintN(32, hart.x(X.t2)) >> LABEL_SHIFT);
    this.waiting = [...this.waiting.slice(1 - MOST_WAITING), { space, from: hart.pc, target, label }].filter(
      (jump) => jump.space !== space || !this.check(hart, jump),
    );
  }

  /** False if the target cannot be read yet. */
  private check(hart: Hart, jump: Jump): boolean {
    const bytes = hart.mmu.peek(jump.target, 4);
    if (bytes.length < lengthOf(bytes[0] ?? 0)) return false;
    const kind = this.faultAt(jump, Number(fromLittleEndian(bytes)));
    const entry = kind && this.entryFor(hart, jump, kind);
    if (entry) entry.count++;
    return true;
  }

  private faultAt({ target, label }: Jump, word: number): AuditEntry["kind"] | undefined {
    const op = this.instructions.decode(word);
    if (!op?.instruction.pad) return "missing_pad";
    if (target & 3n) return "misaligned_pad";
    // The draft sets its labels by instructions that do nothing while landing pads are off.
    return op.instruction.name === "lpad" && op.imm !== 0 && op.imm !== label ? "wrong_label" : undefined;
  }

  private entryFor(hart: Hart, jump: Jump, kind: AuditEntry["kind"]): AuditEntry | undefined {
    const { symbols } = this.board;
    const place = `${jump.space} ${jump.target}`;
    const known = this.known.get(place);
    if (known) return known;

    const mapping = symbols.mappingAt(jump.target, hart);
    const key = mapping ? `${mapping.file.name} ${jump.target - mapping.bias}` : `${hart.mode} ${jump.target}`;
    let entry = this.entries.get(key);
    if (!entry && this.entries.size < MOST_TARGETS) {
      const [target, from] = [jump.target, jump.from].map((address) => locate(symbols, address, hart));
      this.entries.set(key, (entry = { kind, mode: modeName(hart.mode), target, jump: from, count: 0 }));
    }
    if (this.known.size === MOST_KNOWN) this.known.clear();
    if (entry) this.known.set(place, entry);
    return entry;
  }
}

export function formatAudit(list: readonly AuditEntry[]): string {
  const describe = (place: Location): string => [formatLocation(place), ...sourceLines(place)].join(", ");
  const targets = list.length === 1 ? "1 target" : `${list.length || "no"} targets`;
  const lines = list.flatMap(({ kind, mode, target, jump, count }) => [
    `  ${describe(target)}: ${WORDS[kind]}`,
    `    reached ${count === 1 ? "once" : `${count} times`} in ${mode}-mode, first from ${describe(jump)}`,
  ]);
  if (list.length === MOST_TARGETS) lines.push("  The list is full, so there may be more.");
  return [`audit: ${targets} would fault if landing pads were on`, ...lines, ""].join("\n");
}
