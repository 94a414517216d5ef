import { Handles } from "@vscode/debugadapter";
import type { DebugProtocol } from "@vscode/debugprotocol";
import type { FrameReference } from "cdt-gdb-adapter";
import { UserError } from "../../src/spec/user-error.js";

/** The most that one request gets. Editors that page ask for 100 at a time. */
const PAGE = 256;

export type Variable = DebugProtocol.Variable;

/** What an editor can unfold: a scope, a structure or an array. */
export interface Container {
  readonly frame?: FrameReference;
  /** Only a container with a length is read in pages. */
  readonly length?: number;
  list(start: number, count: number): Promise<Variable[]>;
  /** How GDB names a member, if it can. */
  expressionOf?(name: string): string | undefined;
}

/** The containers that the editor has heard of since the last stop. */
export class Containers {
  private readonly handles = new Handles<Container>();

  /** Gives the fields by which a scope or a variable refers to it. */
  add(container: Container): { variablesReference: number; indexedVariables?: number } {
    return { variablesReference: this.handles.create(container), indexedVariables: container.length };
  }

  get(reference: number): Container {
    const container = this.handles.get(reference) as Container | undefined;
    if (!container) throw new UserError("That variable is from an earlier stop.");
    return container;
  }

  clear(): void {
    this.handles.reset();
  }

  /** If more is asked for than a page, a last item unfolds to the rest. */
  async list({ variablesReference, filter, start = 0, count }: DebugProtocol.VariablesArguments): Promise<Variable[]> {
    const container = this.get(variablesReference);
    const { length } = container;
    if (filter === (length === undefined ? "indexed" : "named")) return [];
    if (length === undefined) return container.list(0, Infinity);

    const wanted = Math.max(Math.min(count || Infinity, length - start), 0);
    const page = await container.list(start, Math.min(wanted, PAGE));
    if (wanted <= PAGE) return page;
    const list: Container["list"] = (from, some) => container.list(start + PAGE + from, some);
    const rest = { ...container, length: wanted - PAGE, list };
    return [...page, { name: "…", value: `${rest.length} more`, ...this.add(rest) }];
  }
}
