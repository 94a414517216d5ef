export const MAX_PORT = 65_535;

/** Of hosts, only an IPv6 address has a colon. Node's `isIPv6` would add milliseconds to start-up. */
export const namesIPv6 = (host: string): boolean => host.includes(":");

/** As GDB's `target remote` takes it. */
export function formatAddress(host: string, port: number | string): string {
  return `${namesIPv6(host) ? `[${host}]` : host}:${port}`;
}
