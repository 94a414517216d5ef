import { isOfGuard, VIOLATION_KINDS } from "../../src/spec/violation.js";
import { Cause, causeName, CAUSES } from "../../src/spec/cause.js";
import type { Trap } from "../../src/hart/trap.js";
import { UserError } from "../../src/spec/user-error.js";

const SHADOW_PAGE_FAULT = "shadow-page-fault";
const EXIT = "exit";
const PAGE_FAULTS: readonly number[] = [
  Cause.LoadPageFault,
  Cause.StorePageFault,
  Cause.LoadGuestPageFault,
  Cause.StoreGuestPageFault,
];
const NAMES: readonly string[] = [...VIOLATION_KINDS, SHADOW_PAGE_FAULT, EXIT, ...CAUSES.map(({ name }) => name)];

export interface Catch {
  readonly name: string;
  readonly on: boolean;
  readonly violation: boolean;
}

/** Which traps stop the machine: at first, every violation and nothing else. */
export class Catches {
  private readonly on = new Set<string>(VIOLATION_KINDS);
  /** Set apart from `on` because a guest may trap millions of times a second. */
  private causes = CAUSES.slice(0, 0);

  /** The machine stops one step before the guest ends. */
  get exit(): boolean {
    return this.on.has(EXIT);
  }

  list(): Catch[] {
    return NAMES.map((name) => ({
      name,
      on: this.on.has(name),
      violation: VIOLATION_KINDS.some((kind) => kind === name),
    }));
  }

  /** `what` is a name or an exception's number. Gives the name. */
  set(what: string, on: boolean): string {
    const name = nameOf(what);
    if (on) this.on.add(name);
    else this.on.delete(name);
    this.causes = CAUSES.filter((cause) => this.on.has(cause.name));
    return name;
  }

  stops(trap: Trap): boolean {
    if (trap.violation && this.on.has(trap.violation.kind)) return true;
    if (isOfGuard(trap.violation)) return false;
    if (trap.shadow && PAGE_FAULTS.includes(trap.cause) && this.on.has(SHADOW_PAGE_FAULT)) return true;
    return this.causes.some(({ code, interrupt }) => code === trap.cause && interrupt === trap.interrupt);
  }
}

function nameOf(what: string): string {
  const fold = (name: string): string => name.toLowerCase().replaceAll("_", "-");
  const wanted = /^(\d+|0x[\da-f]+)$/i.test(what) ? causeName({ cause: Number(what), interrupt: false }) : fold(what);
  const name = NAMES.find((candidate) => fold(candidate) === wanted);
  if (!name) throw new UserError(`there is no violation or trap "${what}"; "monitor catch" lists them`);
  return name;
}
