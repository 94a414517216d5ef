import type { FrameReference, MIListRegisterNamesResponse, MIListRegisterValuesResponse } from "cdt-gdb-adapter";
import type { Container, Containers, Variable } from "./containers.js";
import { inFrame, type Gdb } from "./gdb.js";
import { addressIn } from "./values.js";

/** A register is in the first group that matches its name. */
const GROUPS = {
  integer: /^(zero|ra|[sgtf]p|[tsa]\d+|pc)$/,
  float: /^f[tsa]\d+$/,
  cfi: /^(ssp|lplr|elp|cfi_\w+|shadow_depth)$/,
  // It has a scope of its own.
  shadowStack: /^shadow_stack$/,
  control: /./,
};

type Group = keyof typeof GROUPS;

const HEXADECIMAL = "x";
/** With symbols, flags and the fault by name. */
const AS_TYPED = "N";

/** The integer registers, and then the hundreds of others, folded. */
export function machineRegisters(gdb: Gdb, frame: FrameReference, containers: Containers): Container {
  const integer = registers(gdb, frame, "integer", HEXADECIMAL);
  const folded = (name: string, group: Container): Variable => ({ name, value: "", ...containers.add(group) });
  const list: Container["list"] = async (start, count) => [
    ...(await integer.list(start, count)),
    folded("Floating point", registers(gdb, frame, "float", AS_TYPED)),
    folded("Control and status", registers(gdb, innermost(frame), "control", HEXADECIMAL)),
  ];
  return { ...integer, list };
}

export function cfiRegisters(gdb: Gdb, frame: FrameReference): Container {
  return registers(gdb, innermost(frame), "cfi", AS_TYPED);
}

/** For the registers that are the hart's, whatever the frame. */
function innermost({ threadId }: FrameReference): FrameReference {
  return { threadId, frameId: 0 };
}

function groupOf(name: string): string | undefined {
  return Object.entries(GROUPS).find(([, pattern]) => pattern.test(name))?.[0];
}

function expressionOf(name: string): string | undefined {
  return /^\w+$/.test(name) ? `$${name}` : undefined;
}

/** The names are read afresh, since a restart may bring another dialect or width. */
function registers(gdb: Gdb, frame: FrameReference, group: Group, format: string): Container {
  const list = async (): Promise<Variable[]> => {
    const { "register-names": names } = await gdb.quietly<MIListRegisterNamesResponse>("-data-list-register-names");
    const numbers = names.flatMap((name, number) => (groupOf(name) === group ? [number] : []));
    const command = `-data-list-register-values ${inFrame(frame)} ${format} ${numbers.join(" ")}`;
    const { "register-values": values } = await gdb.quietly<MIListRegisterValuesResponse>(command);
    return values.map(({ number, value }) => {
      const name = names[Number(number)];
      return {
        name,
        value,
        evaluateName: expressionOf(name),
        memoryReference: addressIn(value),
        variablesReference: 0,
      };
    });
  };
  return { frame, list, expressionOf };
}
