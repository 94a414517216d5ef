/** Smstateen: each level says which of the less privileged levels' CSRs may be reached. */
import { STATEEN } from "../../spec/fields.js";
import type { Isa } from "../../spec/isa.js";
import { isVirtual, Mode } from "../../spec/mode.js";
import { granted } from "../privilege.js";
import { ALL_BITS, constant, type Csr, type AccessCheck, stored } from "./csr.js";

const INDICES = [0, 1, 2, 3] as const;

/** For a CSR of S-mode, or with `ofHypervisor` for one that a guest never reaches. Without Smstateen there is no check. */
export function enabledByStateen(
  isa: Isa,
  mask: bigint,
  ofHypervisor: boolean,
  index: (typeof INDICES)[number] = 0,
): AccessCheck | undefined {
  if (!isa.has("smstateen")) return undefined;
  return ({ mode, csr }) =>
    granted(
      ofHypervisor && isVirtual(mode) ? Mode.S : mode,
      mask,
      csr[`mstateen${index}`],
      csr[`hstateen${index}`],
      ALL_BITS,
    );
}

export function stateEnableCsrs(isa: Isa): Csr[] {
  return INDICES.flatMap((index) => {
    const [machine, hypervisor] = [`mstateen${index}`, `hstateen${index}`] as const;
    const shared = index === 0 ? STATEEN.SE | STATEEN.ENVCFG : STATEEN.SE;
    const own = index === 0 && isa.xlen === 32 ? isa.bitsOf("h", STATEEN.P1P13) : 0n;
    return [
      stored(0x30c + index, machine, shared | own, { high: 0x31c + index }),
      stored(0x60c + index, hypervisor, shared, {
        high: 0x61c + index,
        check: enabledByStateen(isa, STATEEN.SE, true, index),
        read: ({ csr }) => csr[hypervisor] & csr[machine],
        write: ({ csr }, value) => void (csr[hypervisor] = value & shared & csr[machine]),
      }),
      // No state of U-mode has a bit here.
      constant(0x10c + index, `sstateen${index}`, 0n, { check: enabledByStateen(isa, STATEEN.SE, false, index) }),
    ];
  });
}
