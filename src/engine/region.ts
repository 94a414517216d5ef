/**
 * A region is the guest code that is compiled as one WebAssembly function. It starts at an address that has run often,
 * and holds what can be reached from there by branches and jumps that have been taken, up to a limit. A call stays a call, unless it goes to
 * a small leaf function, which is copied in. An indirect jump is followed to the targets that it has been seen to take.
 * Whatever lies outside is reached by leaving the region. This file only finds the instructions and the edges between them.
 */
import type { Decoded } from "../isa/instruction.js";
import { linkageOf } from "./abi.js";
import type { CodeReader, Place } from "./code-reader.js";

/** V8's optimiser takes more than linear time, and a hot loop is rarely larger. */
const MOST_INSTRUCTIONS = 1200;
const MOST_INLINED = 48;
/** In an interpreter, all can be reached from everywhere. So past a small size, a region keeps out of code that has this many copies. */
const COPIES = { most: 2, freeInstructions: 48 };
/** An indirect call with more targets than this goes through `dispatch`. */
const MOST_CALL_TARGETS = 2;

export interface Edge {
  readonly at: Place;
  /** Undefined if the edge leaves the region. */
  to?: Step;
}

/** One instruction in a region. An inlined function has steps of its own for each call. */
export interface Step {
  readonly at: Place;
  readonly op: Decoded;
  /**
   * - `straight` goes on to its one edge; `branch` has the taken edge first.
   * - `jump` goes to one of its edges if it can, and otherwise leaves.
   * - `call` and `host` come back to their one edge, if they have one.
   */
  kind: "straight" | "branch" | "jump" | "call" | "return" | "host";
  edges: Edge[];
  /** Where a call is expected to go. */
  callees: Place[];
  predecessors: number;
}

export interface Region {
  readonly entry: Step;
  readonly steps: readonly Step[];
  /** Where it was cut off for its size, and where for an instruction that cannot be compiled. */
  readonly overflow: readonly Place[];
  readonly refused: readonly Place[];
}

export interface Profile {
  /** Where the indirect jump at `at` has gone, the most frequent first. */
  targetsOf(at: Place): Place[];
  /** The one way that the branch at `at` has gone, if it has never gone the other. */
  onlyWayOf(at: Place): "taken" | "passed" | undefined;
  /** How many regions hold the instruction at `at` already. */
  copiesOf(at: Place): number;
}

/** The steps of the region's own function, or of one inlined call. */
interface Scope {
  readonly steps: Map<Place, Step>;
  readonly returnTo?: { readonly at: Place; readonly scope: Scope };
}

function targetsOf({ at, op }: Step, scope: Scope, profile: Profile): Place[] {
  if (op.instruction.flow !== "indirect") return [at + op.imm];
  const before = scope.steps.get(at - 4)?.op;
  return before?.instruction.name === "auipc" && before.rd === op.rs1
    ? [at - 4 + before.imm + op.imm]
    : profile.targetsOf(at);
}

function isSmallLeaf(reader: CodeReader, entry: Place): boolean {
  const seen = new Set([entry]);
  for (const at of seen) {
    const op = reader.read(at);
    if (!op?.instruction.body || linkageOf(op) === "call" || seen.size > MOST_INLINED) return false;
    const { flow } = op.instruction;
    if (flow === "indirect" && !linkageOf(op)) return false;
    if (flow === "branch" || flow === "jump") seen.add(at + op.imm);
    if (flow === "branch" || !flow) seen.add(at + op.length);
  }
  return true;
}

export function findRegion(reader: CodeReader, profile: Profile, start: Place): Region | undefined {
  const steps: Step[] = [];
  const overflow: Place[] = [];
  const refused: Place[] = [];
  /** Edges that are not followed. They still lead to a step that is there for another reason. */
  const leftOut: [Edge, Scope][] = [];
  const entry: Edge = { at: start };
  // Straight-line code is followed at once, and jumps breadth first, so that a cut region keeps what is near its entry.
  const waiting: [Edge, Scope][] = [[entry, { steps: new Map() }]];

  const connect = (step: Step, scope: Scope): void => {
    const { op } = step;
    const next = step.at + op.length;
    const go = (kind: Step["kind"], places: Place[], into = scope): void => {
      step.kind = kind;
      step.edges = places.map((at) => ({ at }));
      if (kind !== "straight") for (const edge of step.edges) waiting.push([edge, into]);
    };
    const linkage = linkageOf(op);
    if (!op.instruction.body) return go("host", op.instruction.trap === "return" ? [] : [next]);
    if (!op.instruction.flow) return go("straight", [next]);
    if (op.instruction.flow === "branch") {
      const [taken, passed] = (step.edges = [{ at: step.at + op.imm }, { at: next }]);
      // An inlined function is kept whole, as leaving it would leave its caller too.
      const only = scope.returnTo ? undefined : profile.onlyWayOf(step.at);
      step.kind = "branch";
      if (only !== "passed") waiting.push([taken, scope]);
      if (only !== "taken") waiting.push([passed, scope]);
      if (only) leftOut.push([only === "taken" ? passed : taken, scope]);
      return;
    }
    if (linkage === "return")
      return scope.returnTo ? go("jump", [scope.returnTo.at], scope.returnTo.scope) : go("return", []);
    const targets = targetsOf(step, scope, profile);
    if (!linkage) return go("jump", targets);
    if (targets.length === 1 && steps.length < MOST_INSTRUCTIONS / 2 && isSmallLeaf(reader, targets[0])) {
      return go("jump", targets, { steps: new Map(), returnTo: { at: next, scope } });
    }
    step.callees = targets.length <= MOST_CALL_TARGETS ? targets : [];
    go("call", [next]);
  };

  for (const [first, scope] of waiting) {
    const isCrowded =
      !scope.returnTo && steps.length > COPIES.freeInstructions && profile.copiesOf(first.at) >= COPIES.most;
    if (isCrowded) {
      leftOut.push([first, scope]);
      continue;
    }
    for (let edge: Edge | undefined = first; edge;) {
      const { at }: Edge = edge;
      edge.to = scope.steps.get(at);
      if (edge.to) {
        edge.to.predecessors++;
        break;
      }
      const op = reader.read(at);
      if (!op || (steps.length >= MOST_INSTRUCTIONS && !scope.returnTo)) {
        (op ? overflow : refused).push(at);
        break;
      }
      const step: Step = (edge.to = { at, op, kind: "straight", edges: [], callees: [], predecessors: 1 });
      steps.push(step);
      scope.steps.set(at, step);
      connect(step, scope);
      edge = step.kind === "straight" ? step.edges[0] : undefined;
    }
  }
  for (const [edge, scope] of leftOut) {
    edge.to = scope.steps.get(edge.at);
    if (edge.to) edge.to.predecessors++;
  }
  return entry.to && { entry: entry.to, steps, overflow, refused };
}
