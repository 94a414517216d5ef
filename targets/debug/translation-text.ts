import { hex } from "../../src/spec/bits.js";
import { causeName } from "../../src/spec/cause.js";
import type { Hart } from "../../src/hart/hart.js";
import { modeName } from "../../src/spec/mode.js";
import type { Trap } from "../../src/hart/trap.js";
import { PTE, type WalkStep } from "../../src/spec/page-table.js";
import { describePmpEntry } from "./pmp-text.js";
import { formatTable } from "./table.js";

const ACCESSES = ["load", "store", "fetch", "shadow-load", "shadow-store", "shadow-swap"] as const;
const PTE_FLAGS = ["V", "R", "W", "X", "U", "G", "A", "D", "N"] as const;

/** An address's page walk, page type and PMP entry, and what each kind of access would do. */
export function describeTranslation(hart: Hart, address: bigint): string {
  const attempts = ACCESSES.map((access) => {
    const walk: WalkStep[] = [];
    return { access, walk, outcome: hart.mmu.resolve(address, access, walk) };
  });
  // A refused access ends its walk early, perhaps before the second stage.
  const { walk } = attempts.reduce((longest, other) => (other.walk.length > longest.walk.length ? other : longest));
  return [
    `${hex(address)} on hart ${hart.id}, in ${modeName(hart.mode)}-mode`,
    formatTable(walk.map(describeStep)) || "no page walk",
    ...describePlace(hart, address, walk),
    formatTable(attempts.map(({ access, outcome }) => [access, describeOutcome(outcome)])),
  ].join("\n");
}

function describeStep({ stage, level, address, pte }: WalkStep): string[] {
  const flags = PTE_FLAGS.filter((flag) => pte & PTE[flag]).join("");
  return [`${stage}-stage`, `level ${level}`, `PTE at ${hex(address)}`, hex(pte), flags, pteType(pte)];
}

function pteType(pte: bigint): string {
  if (!(pte & PTE.V)) return "invalid";
  if (!(pte & (PTE.R | PTE.W | PTE.X))) return "next level";
  return "leaf";
}

function describePlace(hart: Hart, address: bigint, walk: readonly WalkStep[]): string[] {
  const physical = hart.mmu.probe(address);
  if (physical === undefined) return ["not mapped"];
  const type = `${hart.mmu.isShadow(address) ? "shadow stack" : "ordinary"} ${walk.length > 0 ? "page" : "memory"}`;
  const entry = hart.pmp.match(physical, 1);
  return [
    `physical address ${hex(physical)}, ${type}`,
    `PMP: ${entry ? describePmpEntry(hart, entry).join(" ").trimEnd() : "no entry matches"}`,
  ];
}

function describeOutcome(outcome: bigint | Trap): string {
  if (typeof outcome === "bigint") return "allowed";
  return `${causeName(outcome)} (cause ${outcome.cause})${outcome.reason ? `: ${outcome.reason}` : ""}`;
}
