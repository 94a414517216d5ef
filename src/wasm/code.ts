/**
 * WebAssembly code as a tree, which is flattened once, when its function is written out.
 * A number is one byte, unless it is UNLIKELY or comes from `unsigned`.
 */
export type Code = number | Expr | Scope | Depth | readonly Code[];

export const Type = { i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b } as const;
export type Type = (typeof Type)[keyof typeof Type];

/** Code that leaves one value on the stack. It runs again wherever it is used. */
export class Expr<T extends Type = Type> {
  constructor(
    readonly type: T,
    readonly code: Code,
    /** The value of an integer that is known now, signed: a bigint only if no number can hold it. It needs no code. */
    readonly constant?: T extends typeof Type.i32 ? number : number | bigint,
  ) {}
}
export type I32 = Expr<typeof Type.i32>;
export type I64 = Expr<typeof Type.i64>;
export type F32 = Expr<typeof Type.f32>;
export type F64 = Expr<typeof Type.f64>;

export class Local<T extends Type = Type> extends Expr<T> {
  readonly setFromStack: Code;

  constructor(type: T, index: number) {
    super(type, [0x20, unsigned(index)]);
    this.setFromStack = [0x21, unsigned(index)];
  }

  set(value: Expr<T>): Code {
    return [value, this.setFromStack];
  }
}

/** Any object may name a block or a loop. */
export type Label = object;

export class Scope {
  constructor(
    readonly opcode: number,
    readonly label: Label | undefined,
    readonly body: Code,
  ) {}
}

/** Stands for the number of scopes between here and `label`. */
export class Depth {
  constructor(readonly label: Label) {}
}

/** Marks the next `br_if` or `if` as rarely taken. */
export const UNLIKELY = -1;

/** Numbers from here up stand for their excess, in LEB128. */
export const FIRST_UNSIGNED = 0x100;
export const unsigned = (value: number): Code => FIRST_UNSIGNED + value;

export const block = (label: Label, ...body: Code[]): Code => new Scope(0x02, label, body);
export const loop = (label: Label, ...body: Code[]): Code => new Scope(0x03, label, body);
export const when = (condition: I32, ...body: Code[]): Code => [condition, new Scope(0x04, undefined, body)];
export const rarely = (condition: I32, ...body: Code[]): Code => [
  condition,
  UNLIKELY,
  new Scope(0x04, undefined, body),
];

export const br = (label: Label): Code => [0x0c, new Depth(label)];
export const brIf = (condition: I32, label: Label): Code => [condition, 0x0d, new Depth(label)];
export const rarelyBr = (condition: I32, label: Label): Code => [condition, UNLIKELY, 0x0d, new Depth(label)];

export function brTable(index: I32, labels: readonly Label[], otherwise: Label): Code {
  return [index, 0x0e, unsigned(labels.length), labels.map((label) => new Depth(label)), new Depth(otherwise)];
}

/** Runs `head`, which may branch to any of the cases. A case that does not branch away falls into the next. */
export function cases(head: Code, bodies: Iterable<readonly [Label, Code]>): Code {
  let code = head;
  for (const [label, body] of bodies) code = [block(label, code), body];
  return code;
}

export const UNREACHABLE: Code = 0x00;
export const ret = (value: Code = []): Code => [value, 0x0f];
export const call = (index: number, ...args: Expr[]): Code => [args, 0x10, unsigned(index)];
export const tailCall = (index: number, ...args: Expr[]): Code => [args, 0x12, unsigned(index)];

export function tailCallIndirect(signature: number, entry: I32, ...args: Expr[]): Code {
  return [args, entry, 0x13, unsigned(signature), 0];
}

export function select<T extends Type>(condition: I32, ifTrue: Expr<T>, ifFalse: Expr<T>): Expr<T> {
  if (condition.constant !== undefined) return condition.constant ? ifTrue : ifFalse;
  return new Expr(ifTrue.type, [ifTrue, ifFalse, condition, 0x1b]);
}
