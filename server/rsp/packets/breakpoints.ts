import { UserError } from "../../../src/spec/user-error.js";
import type { BreakpointKind, WatchKind } from "../../../targets/debug/breakpoints.js";
import { fromHex, parseAddress, parseNumber, syntax } from "../fields.js";
import { OK, type Context, type Packet } from "../packet.js";

const PLACE = ",<number>,<number>";

/** `Xlength,bytecode`, repeated. GDB puts nothing between them, and other clients a semicolon. */
function parseConditions(list: string): Uint8Array[] {
  const [before, ...expressions] = list.split(/;?X/);
  if (before !== "") throw new UserError("a malformed condition");
  return expressions.map((expression) => {
    const [, length, digits] = syntax("<number>,<bytes>").exec(expression) ?? [];
    if (digits?.length !== 2 * parseNumber(length)) throw new UserError("a malformed condition");
    return fromHex(digits);
  });
}

function breakpointPackets(type: number, kind: BreakpointKind, features: string[]): Packet[] {
  return [
    {
      name: `Z${type}`,
      syntax: syntax(`${PLACE}(;.*)?`),
      features,
      handle({ target }, address, _size, conditions = "") {
        target.breakpoints.add(kind, parseAddress(target, address), parseConditions(conditions));
        return OK;
      },
    },
    {
      name: `z${type}`,
      syntax: syntax(PLACE),
      handle({ target }, address) {
        target.breakpoints.remove(kind, parseAddress(target, address));
        return OK;
      },
    },
  ];
}

function watchpointPackets(type: number, kind: WatchKind): Packet[] {
  const handler =
    (action: "watch" | "unwatch") =>
    ({ target }: Context, address: string, length: string): string => {
      const { physical } = target.memory;
      target.breakpoints[action]({
        kind,
        address: parseAddress(target, address),
        length: parseNumber(length),
        physical,
      });
      return OK;
    };
  return [
    { name: `Z${type}`, syntax: syntax(PLACE), handle: handler("watch") },
    { name: `z${type}`, syntax: syntax(PLACE), handle: handler("unwatch") },
  ];
}

export const BREAKPOINT_PACKETS: readonly Packet[] = [
  ...breakpointPackets(0, "software", ["swbreak+", "ConditionalBreakpoints+"]),
  ...breakpointPackets(1, "hardware", ["hwbreak+"]),
  ...watchpointPackets(2, "write"),
  ...watchpointPackets(3, "read"),
  ...watchpointPackets(4, "access"),
];
