/** A process's status has 8 bits, and a failure must not lose all of its own. */
export function exitStatusOf(code: bigint): number {
  return code === 0n ? 0 : Number(code & 0xffn) || 1;
}
