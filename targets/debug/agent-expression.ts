import { fromLittleEndian, hex } from "../../src/spec/bits.js";
import { UserError } from "../../src/spec/user-error.js";

// GDB compiles a breakpoint's condition to this bytecode: see "The GDB Agent Expression Mechanism" in its manual.

/** This bounds the stack too. GDB emits no loops, and about five steps for each operand. */
const MAX_EXPRESSION_STEPS = 1024;
const WIDTH = 64;

export interface ExpressionScope {
  register(number: number): bigint;
  /** Short where memory cannot be read. */
  memory(address: bigint, length: number): Uint8Array;
}

class Evaluation {
  pc = 0;
  ended = false;
  private readonly stack: bigint[] = [];

  constructor(
    private readonly code: Uint8Array,
    readonly scope: ExpressionScope,
  ) {}

  /** The next `size` bytes of code, most significant first. */
  fetch(size: number): bigint {
    if (this.pc + size > this.code.length) throw new UserError("it runs past its end");
    let value = 0n;
    for (let i = 0; i < size; i++) value = (value << 8n) | BigInt(this.code[this.pc++]);
    return value;
  }

  push(...values: bigint[]): void {
    for (const value of values) this.stack.push(BigInt.asUintN(WIDTH, value));
  }

  peek(depth: number): bigint {
    if (depth >= this.stack.length) throw new UserError("its stack underflows");
    return this.stack[this.stack.length - 1 - depth];
  }

  pop(): bigint {
    const top = this.peek(0);
    this.stack.pop();
    return top;
  }
}

type Operation = (e: Evaluation) => void;

const signed = (value: bigint): bigint => BigInt.asIntN(WIDTH, value);
const shiftCount = (count: bigint): bigint => (count < WIDTH ? count : BigInt(WIDTH));

function divisor(value: bigint): bigint {
  if (value === 0n) throw new UserError("it divides by zero");
  return value;
}

function binary(operate: (a: bigint, b: bigint) => bigint | boolean): Operation {
  return (e) => {
    const b = e.pop();
    e.push(BigInt(operate(e.pop(), b)));
  };
}

function reference(size: number): Operation {
  return (e) => {
    const address = e.pop();
    const bytes = e.scope.memory(address, size);
    if (bytes.length < size) throw new UserError(`it cannot read memory at ${hex(address)}`);
    e.push(fromLittleEndian(bytes));
  };
}

function jump(taken: (e: Evaluation) => boolean): Operation {
  return (e) => {
    const target = Number(e.fetch(2));
    if (taken(e)) e.pc = target;
  };
}

function swap(e: Evaluation): void {
  const [b, a] = [e.pop(), e.pop()];
  e.push(b, a);
}

function rotate(e: Evaluation): void {
  const [c, b, a] = [e.pop(), e.pop(), e.pop()];
  e.push(c, a, b);
}

/** The opcodes that a condition may hold. The rest serve tracepoints, or are floating point, which GDB never emits. */
const OPERATIONS: readonly [opcode: number, name: string, operation: Operation][] = [
  [0x02, "add", binary((a, b) => a + b)],
  [0x03, "sub", binary((a, b) => a - b)],
  [0x04, "mul", binary((a, b) => a * b)],
  [0x05, "div_signed", binary((a, b) => signed(a) / signed(divisor(b)))],
  [0x06, "div_unsigned", binary((a, b) => a / divisor(b))],
  [0x07, "rem_signed", binary((a, b) => signed(a) % signed(divisor(b)))],
  [0x08, "rem_unsigned", binary((a, b) => a % divisor(b))],
  [0x09, "lsh", binary((a, b) => a << shiftCount(b))],
  [0x0a, "rsh_signed", binary((a, b) => signed(a) >> shiftCount(b))],
  [0x0b, "rsh_unsigned", binary((a, b) => a >> shiftCount(b))],
  [0x0e, "log_not", (e) => e.push(BigInt(e.pop() === 0n))],
  [0x0f, "bit_and", binary((a, b) => a & b)],
  [0x10, "bit_or", binary((a, b) => a | b)],
  [0x11, "bit_xor", binary((a, b) => a ^ b)],
  [0x12, "bit_not", (e) => e.push(~e.pop())],
  [0x13, "equal", binary((a, b) => a === b)],
  [0x14, "less_signed", binary((a, b) => signed(a) < signed(b))],
  [0x15, "less_unsigned", binary((a, b) => a < b)],
  [0x16, "ext", (e) => e.push(BigInt.asIntN(Number(e.fetch(1)), e.pop()))],
  [0x17, "ref8", reference(1)],
  [0x18, "ref16", reference(2)],
  [0x19, "ref32", reference(4)],
  [0x1a, "ref64", reference(8)],
  [0x20, "if_goto", jump((e) => e.pop() !== 0n)],
  [0x21, "goto", jump(() => true)],
  [0x22, "const8", (e) => e.push(e.fetch(1))],
  [0x23, "const16", (e) => e.push(e.fetch(2))],
  [0x24, "const32", (e) => e.push(e.fetch(4))],
  [0x25, "const64", (e) => e.push(e.fetch(8))],
  [0x26, "reg", (e) => e.push(e.scope.register(Number(e.fetch(2))))],
  [0x27, "end", (e) => (e.ended = true)],
  [0x28, "dup", (e) => e.push(e.peek(0))],
  [0x29, "pop", (e) => e.pop()],
  [0x2a, "zero_ext", (e) => e.push(BigInt.asUintN(Number(e.fetch(1)), e.pop()))],
  [0x2b, "swap", swap],
  [0x32, "pick", (e) => e.push(e.peek(Number(e.fetch(1))))],
  [0x33, "rot", rotate],
];
const BY_OPCODE = new Map(OPERATIONS.map(([opcode, , operation]) => [opcode, operation]));

/** The expression's value. A `UserError` says why it has none. */
export function evaluate(code: Uint8Array, scope: ExpressionScope): bigint {
  const evaluation = new Evaluation(code, scope);
  for (let steps = 0; !evaluation.ended; steps++) {
    if (steps === MAX_EXPRESSION_STEPS) throw new UserError(`it takes more than ${MAX_EXPRESSION_STEPS} steps`);
    const opcode = Number(evaluation.fetch(1));
    const operation = BY_OPCODE.get(opcode);
    if (!operation) throw new UserError(`opcode ${hex(opcode)} is not supported`);
    operation(evaluation);
  }
  return evaluation.pop();
}
