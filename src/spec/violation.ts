export const VIOLATION_KINDS = [
  "return_mismatch",
  "missing_pad",
  "wrong_label",
  "misaligned_pad",
  "shadow_write",
  "shadow_fetch",
  "shadow_access",
  "shadow_misaligned",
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

export type Violation = ReturnMismatch | BadPad | WrongLabel | ShadowMemoryFault;
