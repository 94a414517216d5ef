import type { FrameReference, MIListRegisterNamesResponse, MIListRegisterValuesResponse } from "cdt-gdb-adapter";
import type { Container, Variable } from "./containers.js";
import { inFrame, type Gdb } from "./gdb.js";
import { addressIn } from "./values.js";

const CFI_REGISTER = /^(ssp|lplr|elp|cfi_\w+|shadow_depth)$/;

/** The hart's own registers, in hexadecimal. */
export function machineRegisters(gdb: Gdb, frame: FrameReference): Container {
  return registers(gdb, frame, "x", (name) => !/^(cfi|shadow)_/.test(name));
}

/** As their types print them: with symbols, flags and the fault by name. They are the hart's, whatever the frame. */
export function cfiRegisters(gdb: Gdb, threadId: number): Container {
  return registers(gdb, { threadId, frameId: 0 }, "N", (name) => CFI_REGISTER.test(name));
}

/** The names are read afresh, since a restart may bring another dialect or width. */
function registers(gdb: Gdb, frame: FrameReference, format: "x" | "N", shows: (name: string) => boolean): Container {
  const expressionOf = (name: string): string | undefined => (/^\w+$/.test(name) ? `$${name}` : undefined);
  const list = async (): Promise<Variable[]> => {
    const { "register-names": names } = await gdb.quietly<MIListRegisterNamesResponse>("-data-list-register-names");
    const numbers = names.flatMap((name, number) => (name && shows(name) ? [number] : []));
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
