/** Where a function kept its return address, and why it looked for it elsewhere. */
import type { Travel } from "../../src/history/travel.js";
import { hex } from "../../src/spec/bits.js";
import { X, X_NAMES } from "../../src/spec/registers.js";
import { type Damage, findDamage, type Goal, wouldDo } from "./damage.js";
import { actorOf, type Finding } from "./finding.js";
import { type Act, addressOf, inSameFunction, type Investigation } from "./investigation.js";

import { isX } from "./places.js";
import { baseUsedBy, follow, type Link } from "./trail.js";

/** No function takes more steps from its push, or from its call, to its save. */
const PROLOGUE = 256;

export function isPush({ op }: Act): boolean {
  return op?.instruction.name === "sspush";
}

/** A store of a whole link register. Mostly `t0` is an ordinary one. */
export function isSave({ op, hart }: Pick<Act, "op" | "hart">): boolean {
  const { access, syntax = "" } = op?.instruction ?? {};
  const isLink = op?.rs2 === X.ra || (op?.rs2 === X.t0 && op.rs1 === X.sp);
  return access?.size === hart.xlen / 8 && syntax.startsWith("rs2,") && isLink;
}

/** The store that saves `address` in the prologue that `near` is in, or leads to. */
export function* saveNear(investigation: Investigation, near: Act, address: bigint): Travel<Act | undefined> {
  const { listing, history } = investigation;
  for (const direction of [1, -1]) {
    for (let distance = 1; distance < PROLOGUE; distance++) {
      const step = near.step + direction * distance;
      if (step < history.start || step >= investigation.step) break;
      const line = yield* listing.at(step);
      if (line.hart !== near.hart || line.op?.rd === X.ra) break;
      const save = isSave(line) ? yield* investigation.actAt(step, near.hart) : undefined;
      if (save?.x[save.op?.rs2 ?? 0] === address) return save;
    }
  }
  return undefined;
}

export function strayStore(load: Act, { links, writes, other }: Pick<Damage, "links" | "writes" | "other">): Finding {
  const [culprit] = writes;
  return {
    cause: "stray-store",
    summary: `${actorOf(culprit, "a stray store")} overwrote the saved return address`,
    details: [
      `${load.name} loaded it from ${hex(culprit.slot.address)}`,
      ...(other ? [`it was overwritten again by ${other.name}, on hart ${other.hart.id}`] : []),
    ],
    culprit,
    writes,
    slot: culprit.slot.address,
    trail: links,
  };
}

/** The last of `links` is a load that did not read the slot that `save` wrote. */
export function* blameMisplacedLoad(investigation: Investigation, links: readonly Link[], save: Act): Travel<Finding> {
  const load = links[links.length - 1].write;
  const slot = addressOf(load);
  const details = [
    `${save.name} saved the return address at ${hex(addressOf(save))}`,
    `${load.name} loaded it from ${hex(slot)}`,
  ];
  if (load.op?.rs1 !== X.sp || load.x[X.sp] === save.x[X.sp]) {
    const summary = `${X_NAMES[load.op?.rd ?? 0]} was clobbered by a load from the wrong place`;
    return { cause: "clobbered-register", summary, details, culprit: load, slot, trail: links };
  }
  const isGood = (sp: bigint): boolean => sp + BigInt(load.op?.imm ?? 0) === addressOf(save);
  const finding = yield* blameSp(investigation, links, { isGood, step: load.step }, save.step);
  return {
    ...finding,
    details: [...details, `sp was ${hex(save.x[X.sp])} at the save, and ${hex(load.x[X.sp])} at the load`],
  };
}

/** What took `sp` from where `goal` wants it, before the load that is the last of `links`. */
export function* blameSp(
  investigation: Investigation,
  links: readonly Link[],
  goal: Goal,
  since?: number,
): Travel<Finding> {
  const load = links[links.length - 1].write;
  const trail = yield* follow(investigation, baseUsedBy(load), { since });
  const finding: Finding = {
    cause: "changed-sp",
    summary: "sp changed, so the return address was loaded from the wrong slot",
    details: [],
    slot: addressOf(load),
    trail: links,
  };
  const damage = yield* findDamage(investigation, trail.links, goal);
  if (damage)
    return { ...finding, culprit: damage.writes[0], writes: damage.writes, trail: [...links, ...damage.links] };

  // A callee's prologue and epilogue move a wrong `sp` through the right value by chance.
  const isChance = ({ use, from, write }: Link): boolean =>
    !!from && isX(use.place, X.sp) && isX(from.place, X.sp) && !(inSameFunction(write, load) && write.ssp === load.ssp);
  yield* investigation.history.seek(goal.step);
  const turn = trail.links.findLastIndex(
    (link) =>
      isX(link.use.place, X.sp, X.s0) &&
      !link.inHandler &&
      !isChance(link) &&
      wouldDo(trail.links, link, link.before, goal),
  );
  if (turn < 0) return finding;
  return { ...finding, culprit: trail.links[turn].write, trail: [...links, ...trail.links.slice(0, turn + 1)] };
}

/** Whether the hart came back from `call`, to the instruction after it, and if so, when. */
export function* returnOf(investigation: Investigation, call: Act): Travel<number | undefined> {
  const { stop, hart } = investigation;
  const link = call.pc + BigInt(call.op?.length ?? 0);
  const isBack = (any: Act["hart"]): boolean =>
    any === call.hart && any.ssp === call.ssp && any.x(X.sp) === call.x[X.sp];
  yield* investigation.history.seek(investigation.step);
  if (stop.pc === link && isBack(hart)) return investigation.step;
  return yield* investigation.lastArrival(link, isBack, call.step);
}
