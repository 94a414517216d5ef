import type { DebugTarget } from "../../../targets/debug/target.js";
import { syntax } from "../fields.js";
import { PACKET_SIZE } from "../framing.js";
import { ERROR_TEXT, EXEC_EVENTS, OK, type Packet } from "../packet.js";
import { BREAKPOINT_PACKETS } from "./breakpoints.js";
import { FILE_PACKETS } from "./files.js";
import { LIFECYCLE_PACKETS } from "./lifecycle.js";
import { MEMORY_PACKETS } from "./memory.js";
import { MONITOR_PACKETS } from "./monitor.js";
import { OFFSET_PACKETS } from "./offsets.js";
import { PROCESS_PACKETS } from "./process.js";
import { REGISTER_PACKETS } from "./registers.js";
import { RESUME_PACKETS } from "./resume.js";
import { THREAD_PACKETS } from "./threads.js";

const HANDSHAKE_PACKETS: readonly Packet[] = [
  {
    name: "qSupported",
    syntax: syntax("(?::<rest>)?"),
    features: [`PacketSize=${PACKET_SIZE.toString(16)}`, ERROR_TEXT],
    handle({ client, target }, features = "") {
      client.features = features.split(";");
      const ours = PACKETS.flatMap((packet) => (isSupported(packet, target) && packet.features) || []);
      return [...ours, ...(isProcess(target) ? [EXEC_EVENTS] : [])].join(";");
    },
  },
  {
    name: "QStartNoAckMode",
    features: ["QStartNoAckMode+"],
    handle({ client }) {
      client.acknowledges = false;
      return OK;
    },
  },
];

export const PACKETS: readonly Packet[] = [
  ...HANDSHAKE_PACKETS,
  ...LIFECYCLE_PACKETS,
  ...OFFSET_PACKETS,
  ...THREAD_PACKETS,
  ...REGISTER_PACKETS,
  ...MEMORY_PACKETS,
  ...BREAKPOINT_PACKETS,
  ...RESUME_PACKETS,
  ...MONITOR_PACKETS,
  ...[...PROCESS_PACKETS, ...FILE_PACKETS].map((packet) => ({ ...packet, supported: isProcess })),
];
const BY_NAME = new Map(PACKETS.map((packet) => [packet.name, packet]));

/** A transfer's name holds its object and direction, and a file packet's its operation; other long names end at a separator; the rest are short. */
const NAME = /^(?:qXfer:[^:]*:[^:]*|vFile:[^:]*|[qQv][^:;,]*|[bHzZ]?.)/s;

/** No packet means that we do not support it, and no arguments that it is malformed. */
export function findPacket(data: string, target: DebugTarget): { packet?: Packet; args?: string[] } {
  const name = NAME.exec(data)?.[0] ?? "";
  const packet = BY_NAME.get(name);
  if (!packet || !isSupported(packet, target)) return {};
  return { packet, args: (packet.syntax ?? /^$/).exec(data.slice(name.length))?.slice(1) };
}

function isProcess({ tracee }: DebugTarget): boolean {
  return tracee !== undefined;
}

function isSupported(packet: Packet, target: DebugTarget): boolean {
  return packet.supported?.(target) ?? true;
}
