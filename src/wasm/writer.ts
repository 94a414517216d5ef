import { type Code, Depth, Expr, FIRST_UNSIGNED, type Label, type Scope, Type, UNLIKELY } from "./code.js";

export const END = 0x0b;
const NO_RESULT = 0x40;
const CONST = { i32: 0x41, i64: 0x42 } as const;
const SIZE_BYTES = 4;
const MORE = 0x80;

/** Flattens code into bytes. */
export class Writer {
  length = 0;
  /** Where each UNLIKELY stood. */
  readonly hints: number[] = [];
  private bytes = new Uint8Array(1 << 12);
  private readonly scopes: (Label | undefined)[] = [];

  get written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  write(code: Code): void {
    if (typeof code === "number") this.number(code);
    else if (Array.isArray(code)) {
      for (let i = 0; i < code.length; i++) {
        const part: Code = code[i];
        if (typeof part === "number") this.number(part);
        else this.write(part);
      }
    } else if (code instanceof Expr) this.expression(code);
    else if (code instanceof Depth) this.unsigned(this.scopes.length - 1 - this.scopes.lastIndexOf(code.label));
    else this.scope(code as Scope);
  }

  /** Puts the size of what `contents` writes in front of it, as a padded LEB128 number. */
  sized(contents: () => void): void {
    for (let i = 0; i < SIZE_BYTES; i++) this.byte(0);
    const start = this.length;
    contents();
    for (let i = 0; i < SIZE_BYTES; i++) {
      const group = ((this.length - start) >> (7 * i)) & 0x7f;
      this.bytes[start - SIZE_BYTES + i] = i < SIZE_BYTES - 1 ? group | MORE : group;
    }
  }

  section(id: number, ...contents: Code[]): void {
    this.byte(id);
    this.sized(() => this.write(contents));
  }

  private expression({ type, code, constant }: Expr): void {
    if (constant === undefined) return this.write(code);
    this.byte(type === Type.i32 ? CONST.i32 : CONST.i64);
    let rest = constant;
    for (; typeof rest === "bigint"; rest = Number.isSafeInteger(Number(rest)) ? Number(rest) : rest) {
      this.byte(Number(rest & 0x7fn) | MORE);
      rest >>= 7n;
    }
    for (; rest < -0x40 || rest >= 0x40; rest = Math.floor(rest / 0x80)) this.byte((rest & 0x7f) | MORE);
    this.byte(rest & 0x7f);
  }

  private scope({ opcode, label, body }: Scope): void {
    this.byte(opcode);
    this.byte(NO_RESULT);
    this.scopes.push(label);
    this.write(body);
    this.scopes.pop();
    this.byte(END);
  }

  private number(value: number): void {
    if (value >= FIRST_UNSIGNED) this.unsigned(value - FIRST_UNSIGNED);
    else if (value === UNLIKELY) this.hints.push(this.length);
    else this.byte(value);
  }

  private unsigned(value: number): void {
    for (; value >= MORE; value >>>= 7) this.byte((value & 0x7f) | MORE);
    this.byte(value);
  }

  private byte(value: number): void {
    if (this.length === this.bytes.length) this.grow();
    this.bytes[this.length++] = value;
  }

  private grow(): void {
    const larger = new Uint8Array(4 * this.length);
    larger.set(this.bytes);
    this.bytes = larger;
  }
}
