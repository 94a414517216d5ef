import type { DebugProtocol } from "@vscode/debugprotocol";
import type { FrameReference, MIVarChild, MIVarCreateResponse, MIVariableInfo } from "cdt-gdb-adapter";
import { UserError } from "../../src/spec/user-error.js";
import { watchMemory } from "./breakpoints.js";
import type { Container, Containers, Variable } from "./containers.js";
import { inFrame, quote, type Gdb } from "./gdb.js";

/** A name from the program's file goes into an expression only if it cannot be more than a name. */
const IDENTIFIER = /^[\p{ID_Start}_]\p{ID_Continue}*$/u;
/** A call, an increment or an assignment. */
const SIDE_EFFECT = /([\w\]]|\(\*\w+\))\s*\(|\+\+|--|(<<|>>|[^=!<>])=(?!=)/;
const ARRAY_VALUE = /^\[\d+\]$/;
const STRUCT_VALUE = "{...}";

type Value = Omit<Variable, "name">;
type VariableObject = Pick<MIVarChild, "name" | "numchild" | "type" | "value">;

/**
 * The program's variables and GDB's expressions.
 *
 * The base class keeps variable objects by stack depth, which shows stale ones after a jump in time or a rebuild.
 * These last for one stop.
 */
export class Values {
  private readonly roots: string[] = [];

  constructor(
    private readonly gdb: Gdb,
    private readonly containers: Containers,
  ) {}

  forget(): void {
    for (const name of this.roots.splice(0)) this.gdb.quietly(`-var-delete ${name}`).catch(() => undefined);
  }

  locals(frame: FrameReference): Container {
    const expressionOf = (name: string): string | undefined => (IDENTIFIER.test(name) ? name : undefined);
    const list = async (): Promise<Variable[]> => {
      const command = `-stack-list-variables ${inFrame(frame)} --simple-values`;
      const { variables } = await this.gdb.quietly<{ variables: MIVariableInfo[] }>(command);
      const read = async ({ name, type, value = STRUCT_VALUE }: MIVariableInfo, index: number): Promise<Variable> => {
        const plain = { name, type, value, variablesReference: 0 };
        // An inner variable of the same name comes first, and hides this one from expressions.
        if (!expressionOf(name) || variables.findIndex((other) => other.name === name) < index) return plain;
        return { ...plain, ...(await this.evaluate(name, frame).catch(() => plain)) };
      };
      return Promise.all(variables.map(read));
    };
    return { frame, list, expressionOf };
  }

  /** A value that unfolds takes several evaluations, so an expression with side effects gives text only. */
  async evaluate(expression: string, frame: FrameReference | undefined): Promise<Value> {
    const object = SIDE_EFFECT.test(expression) ? undefined : await this.create(expression, frame);
    if (!object) {
      const value = await this.gdb.evaluate(expression, frame);
      return { value, memoryReference: addressIn(value), variablesReference: 0 };
    }
    const value = this.valueOf(object, expression, frame);
    const summary = (): Promise<string> => this.gdb.evaluate(expression, frame).catch(({ message }) => `<${message}>`);
    return {
      ...value,
      value: ARRAY_VALUE.test(value.value) || [STRUCT_VALUE, ""].includes(value.value) ? await summary() : value.value,
      memoryReference: value.memoryReference ?? (await this.addressOf(expression, frame)),
    };
  }

  async set({ variablesReference, name, value }: DebugProtocol.SetVariableArguments): Promise<Value> {
    const { frame, expressionOf } = this.containers.get(variablesReference);
    const expression = expressionOf?.(name);
    if (!expression) throw new UserError(`${name} cannot be changed here.`);
    await this.gdb.evaluate(`${expression} = ${value}`, frame);
    return this.evaluate(expression, frame);
  }

  async dataBreakpointInfo(
    { variablesReference, name, asAddress, bytes }: DebugProtocol.DataBreakpointInfoArguments,
    selected: FrameReference | undefined,
  ): Promise<DebugProtocol.DataBreakpointInfoResponse["body"]> {
    const { frame = selected, expressionOf = String } = variablesReference
      ? this.containers.get(variablesReference)
      : {};
    const expression = expressionOf(name);
    const address = asAddress ? name : expression && (await this.addressOf(expression, frame));
    if (!address) return { dataId: null, description: `${name} is not in memory.` };
    const size = bytes ?? (asAddress ? 1 : parseInt(await this.gdb.evaluate(`sizeof (${expression})`, frame)));
    return { dataId: watchMemory(address, size), description: name, accessTypes: ["write", "read", "readWrite"] };
  }

  /** Undefined if GDB refuses, which here it does without saying why. */
  private async create(expression: string, frame: FrameReference | undefined): Promise<VariableObject | undefined> {
    const command = `-var-create ${inFrame(frame)} - * ${quote(expression)}`;
    const object = await this.gdb.quietly<MIVarCreateResponse>(command).catch(() => undefined);
    if (object) this.roots.push(object.name);
    return object;
  }

  private async addressOf(expression: string, frame: FrameReference | undefined): Promise<string | undefined> {
    return addressIn(await this.gdb.evaluate(`(void *) &(${expression})`, frame).catch(() => ""));
  }

  private valueOf(object: VariableObject, expression: string | undefined, frame: FrameReference | undefined): Value {
    const { type, value = "" } = object;
    const children = Number(object.numchild) > 0 && this.containers.add(this.membersOf(object, expression, frame));
    const unfolds = children || { variablesReference: 0 };
    return { value, type, evaluateName: expression, memoryReference: addressIn(value), ...unfolds };
  }

  private membersOf(object: VariableObject, parent: string | undefined, frame: FrameReference | undefined): Container {
    const length = ARRAY_VALUE.test(object.value ?? "") ? Number(object.numchild) : undefined;
    const expressionOf = (name: string): string | undefined => parent && memberExpression(parent, name);
    const list = async (start: number, count: number): Promise<Variable[]> => {
      const range = length === undefined ? "" : `${start} ${start + count}`;
      const command = `-var-list-children --all-values ${quote(object.name)} ${range}`;
      const { children = [] } = await this.gdb.quietly<{ children?: MIVarChild[] }>(command);
      return children.map((child) => {
        const name = length === undefined ? child.exp : `[${child.exp}]`;
        // An anonymous member, or a C++ heading such as `public`, adds nothing to its members' expressions.
        const isHeading = child.type === undefined || name.startsWith("<anonymous");
        return { name, ...this.valueOf(child, isHeading ? parent : expressionOf(name), frame) };
      });
    };
    return { frame, length, list, expressionOf };
  }
}

function memberExpression(parent: string, name: string): string | undefined {
  const operand = /^[\w$.[\]]+$/.test(parent) ? parent : `(${parent})`;
  if (ARRAY_VALUE.test(name)) return `${operand}${name}`;
  if (name.startsWith("*")) return `*${operand}`;
  return IDENTIFIER.test(name) ? `${operand}.${name}` : undefined;
}

/** The address in a pointer as GDB prints it: `(void *) 0x80000100 <gadget>`. */
export function addressIn(value: string): string | undefined {
  return /^(?:\(.*?\) )?(0x[\da-f]+)/.exec(value)?.[1];
}
