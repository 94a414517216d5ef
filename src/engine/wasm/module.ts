import { type Code, Depth, Expr, type Label, Local, Scope, type Type, UNLIKELY, unsigned } from "./code.js";

export interface Signature {
  readonly params: readonly Type[];
  readonly results: readonly Type[];
}

/** A function's parameters and locals. */
export class Frame {
  readonly types: Type[] = [];

  /** The first locals that a frame hands out are its function's parameters. */
  local<T extends Type>(type: T): Local<T> {
    return new Local(type, this.types.push(type) - 1);
  }
}

export interface Definition {
  /** For profiles and exports. */
  readonly name: string;
  readonly signature: Signature;
  readonly frame: Frame;
  readonly body: Code;
}

export interface Import {
  readonly signature: Signature;
  readonly value: CallableFunction;
}

export interface ModulePlan {
  readonly memory: WebAssembly.Memory;
  readonly table?: WebAssembly.Table;
  /** Every signature in use. `call_indirect` names one by its place here. */
  readonly signatures: readonly Signature[];
  /** Calls number the imports first, and then the definitions. */
  readonly imports: readonly Import[];
  readonly definitions: readonly Definition[];
}

const Section = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 } as const;
const Kind = { function: 0, table: 1, memory: 2 } as const;
const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const END = 0x0b;
const NO_RESULT = 0x40;
const FUNCREF = 0x70;
const FUNCTION_TYPE = 0x60;
const SIZE_BYTES = 4;

class Writer {
  private bytes = new Uint8Array(1 << 16);
  private readonly scopes: (Label | undefined)[] = [];
  length = 0;
  /** Where each UNLIKELY stood. */
  readonly hints: number[] = [];

  write(code: Code): void {
    if (code === UNLIKELY) this.hints.push(this.length);
    else if (typeof code === "number") this.byte(code);
    else if (code instanceof Expr) this.write(code.code);
    else if (code instanceof Depth) this.write(unsigned(this.scopes.length - 1 - this.scopes.lastIndexOf(code.label)));
    else if (code instanceof Scope) {
      this.byte(code.opcode);
      this.byte(NO_RESULT);
      this.scopes.push(code.label);
      this.write(code.body);
      this.scopes.pop();
      this.byte(END);
    } else for (const part of code) this.write(part);
  }

  /** Puts the size of what `contents` writes in front of it, as a padded LEB128 number. */
  sized(contents: () => void): void {
    this.write(Array<number>(SIZE_BYTES).fill(0));
    const start = this.length;
    contents();
    for (let i = 0; i < SIZE_BYTES; i++) {
      this.bytes[start - SIZE_BYTES + i] =
        (((this.length - start) >> (7 * i)) & 0x7f) | (i < SIZE_BYTES - 1 ? 0x80 : 0);
    }
  }

  section(id: number, ...contents: Code[]): void {
    this.byte(id);
    this.sized(() => this.write(contents));
  }

  get written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  private byte(value: number): void {
    if (this.length === this.bytes.length) {
      const larger = new Uint8Array(2 * this.length);
      larger.set(this.bytes);
      this.bytes = larger;
    }
    this.bytes[this.length++] = value;
  }
}

const vector = (items: readonly Code[]): Code => [unsigned(items.length), items];
const text = (name: string): Code => vector([...name].map((letter) => letter.charCodeAt(0)));

/** Writes the code section, and returns the branch hints of each function. */
function writeCode(writer: Writer, definitions: readonly Definition[]): Code[] {
  const hints: Code[] = [];
  writer.write(Section.code);
  writer.sized(() => {
    writer.write(unsigned(definitions.length));
    for (const { signature, frame, body } of definitions) {
      writer.sized(() => {
        const start = writer.length;
        writer.write([vector(frame.types.slice(signature.params.length).map((type) => [1, type])), body, END]);
        hints.push(vector(writer.hints.splice(0).map((offset) => [unsigned(offset - start), 1, 0])));
      });
    }
  });
  return hints;
}

function encode({ table, signatures, imports, definitions }: ModulePlan): Uint8Array<ArrayBuffer> {
  const typeOf = ({ signature }: Import | Definition): Code => signatures.indexOf(signature);
  const numbered = (entry: (index: Code, i: number) => Code): Code =>
    vector(definitions.map((_, i) => entry(unsigned(imports.length + i), i)));

  const tail = new Writer();
  const hints = writeCode(tail, definitions);
  tail.write(Section.custom);
  tail.sized(() => {
    tail.write(text("name"));
    tail.section(
      1,
      numbered((index, i) => [index, text(definitions[i].name)]),
    );
  });

  const head = new Writer();
  head.write(HEADER);
  head.section(Section.type, vector(signatures.map((s) => [FUNCTION_TYPE, vector(s.params), vector(s.results)])));
  head.section(
    Section.import,
    vector([
      [text("host"), text("memory"), Kind.memory, 0, 0],
      ...(table ? [[text("host"), text("table"), Kind.table, FUNCREF, 0, 0]] : []),
      ...imports.map((entry, i) => [text("host"), text(`${i}`), Kind.function, typeOf(entry)]),
    ]),
  );
  head.section(Section.function, vector(definitions.map(typeOf)));
  head.section(
    Section.export,
    numbered((index, i) => [text(`${i}`), Kind.function, index]),
  );
  head.section(
    Section.custom,
    text("metadata.code.branch_hint"),
    numbered((index, i) => [index, hints[i]]),
  );

  const bytes = new Uint8Array(head.length + tail.length);
  bytes.set(head.written);
  bytes.set(tail.written, head.length);
  return bytes;
}

/** Compiles and links a module, and returns its functions in the order of their definitions. */
export function instantiate(plan: ModulePlan): CallableFunction[] {
  const host = { ...plan.imports.map(({ value }) => value), memory: plan.memory, table: plan.table };
  const imports = { host } as unknown as WebAssembly.Imports;
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(encode(plan)), imports);
  return plan.definitions.map((_, i) => exports[i] as CallableFunction);
}
