import type { Mode } from "../spec/mode.js";

/** All that the meaning of an instruction word depends on, packed in one byte. Code is compiled for one context. */
export type Context = number;

export const FEATURES_SHIFT = 6;

/** `dataMode` is the mode of loads and stores, which MPRV can change. */
export function contextOf(mode: Mode, dataMode: Mode, features: number): Context {
  return mode | (dataMode << 3) | (features << FEATURES_SHIFT);
}

export const modeIn = (context: Context): Mode => (context & 7) as Mode;
export const dataModeIn = (context: Context): Mode => ((context >> 3) & 7) as Mode;
export const featuresIn = (context: Context): number => context >> FEATURES_SHIFT;
