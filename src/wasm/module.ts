import { type Code, Local, type Type, unsigned } from "./code.js";
import { END, Writer } from "./writer.js";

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

export interface ModulePlan {
  readonly hasTable?: boolean;
  /** Every signature in use. `call_indirect` names one by its place here. */
  readonly signatures: readonly Signature[];
  /** Calls number the imports first, and then the definitions. */
  readonly imports: readonly Signature[];
  readonly definitions: readonly Definition[];
}

/** What one instance of a module works on. */
export interface Links {
  readonly memory: WebAssembly.Memory;
  readonly table?: WebAssembly.Table;
  readonly imports: readonly CallableFunction[];
}

const Section = { custom: 0, type: 1, import: 2, function: 3, export: 7, code: 10 } as const;
const Kind = { function: 0, table: 1, memory: 2 } as const;
const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const FUNCREF = 0x70;
const FUNCTION_TYPE = 0x60;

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

function encode({ hasTable, signatures, imports, definitions }: ModulePlan): Uint8Array<ArrayBuffer> {
  const typeOf = (signature: Signature): Code => signatures.indexOf(signature);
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
      ...(hasTable ? [[text("host"), text("table"), Kind.table, FUNCREF, 0, 0]] : []),
      ...imports.map((entry, i) => [text("host"), text(`${i}`), Kind.function, typeOf(entry)]),
    ]),
  );
  head.section(Section.function, vector(definitions.map(({ signature }) => typeOf(signature))));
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

export const compileModule = (plan: ModulePlan): WebAssembly.Module => new WebAssembly.Module(encode(plan));

/** Gives the module's functions, in the order of their definitions. */
export function instantiate(module: WebAssembly.Module, { memory, table, imports }: Links): CallableFunction[] {
  const links = { host: { ...imports, memory, table } } as unknown as WebAssembly.Imports;
  return Object.values(new WebAssembly.Instance(module, links).exports) as CallableFunction[];
}
