export const VIOLATION_KINDS = [
  "return_mismatch",
  "missing_pad",
  "wrong_label",
  "misaligned_pad",
  "shadow_write",
  "shadow_fetch",
  "shadow_access",
  "shadow_misaligned",
  "guard_return",
  "guard_jump",
] as const;
export type ViolationKind = (typeof VIOLATION_KINDS)[number];

export interface ReturnMismatch {
  readonly kind: "return_mismatch";
  /** The shadow copy. */
  readonly expected: bigint;
  readonly actual: bigint;
  /** The register that holds `actual`. */
  readonly linkRegister: 1 | 5;
  /** The shadow-stack address of `expected`. In the draft, that entry is already popped. */
  readonly slot: bigint;
}

export interface BadPad {
  readonly kind: "missing_pad" | "misaligned_pad";
  /** The address of the indirect jump that led here, if one did. */
  readonly jump: bigint | undefined;
}

export interface WrongLabel {
  readonly kind: "wrong_label";
  readonly jump: bigint | undefined;
  /** What the caller asked for. */
  readonly expectedLabel: number;
  /** What the pad carries. */
  readonly actualLabel: number;
}

export interface ShadowMemoryFault {
  readonly kind: "shadow_write" | "shadow_fetch" | "shadow_access" | "shadow_misaligned";
  readonly address: bigint;
  readonly reason: string;
}

/** A return that does not go back to its call. Hardware would raise nothing for this, or for the next. */
export interface GuardReturn {
  readonly kind: "guard_return";
  /** Undefined if the guard has no record of the call, and stops only because `actual` can hold no code. */
  readonly expected: bigint | undefined;
  readonly actual: bigint;
  /** Why no code can be at `actual`. */
  readonly reason?: string;
}

/** An indirect call to where no function begins, or any indirect jump to where no code can be. */
export interface GuardJump {
  readonly kind: "guard_jump";
  readonly expected?: undefined;
  /** The target, and what is wrong with it. */
  readonly actual: bigint;
  readonly reason: string;
}

export type GuardViolation = GuardReturn | GuardJump;
export type Violation = ReturnMismatch | BadPad | WrongLabel | ShadowMemoryFault | GuardViolation;

export function isOfGuard(violation: Violation | undefined): violation is GuardViolation {
  return violation?.kind === "guard_return" || violation?.kind === "guard_jump";
}
