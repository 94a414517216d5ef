/** What the adapter and the VS Code extension agree on, beyond the Debug Adapter Protocol. */
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";

export const SHADOW_STACK_SCOPE = "Shadow Stack";

/** Follows the entry that the link register disagrees with, and is followed by what that holds. */
export const MISMATCH_MARK = " ← mismatch: ";

/** The `locations` request under another name. VS Code rewrites the paths in that one's response, to suit its window. */
export const PLAIN_LOCATIONS = "shadowhart/locations";

/** The request that moves back in time, to just before the store behind the current violation. */
export const GO_TO_STORE = "shadowhart/goToStore";

/** The request that follows a value back, and leaves the machine where it is. It takes `BlameArguments`. */
export const BLAME = "shadowhart/blame";

/** The event that follows every blame, however it was asked for, with its `BlameResult`. */
export const BLAMED = "shadowhart/blamed";

/** The request that moves the machine to a step of a trail. It takes that step's `step` and `hart`. */
export const GO_TO_STEP = "shadowhart/goToStep";

export interface BlameArguments {
  /** An lvalue. By default, the value behind the stop. */
  readonly expression?: string;
  readonly frameId?: number;
}

export interface BlameResult {
  /** False unless it was to go there, and an earlier instruction is to blame. */
  readonly moved: boolean;
  /** As `cfi blame` prints it. */
  readonly text: string;
  readonly summary: string;
  /** From the cause to the stop. */
  readonly trail: readonly TrailStep[];
}

export interface TrailPlace {
  /** Of the function. */
  readonly name: string;
  readonly source?: Dap.Source;
  readonly line: number;
}

export interface TrailStep extends TrailPlace {
  /** Its number in `text`. */
  readonly index: number;
  readonly step: number;
  readonly hart: number;
  /** What it did to the value. */
  readonly text: string;
  /** For a step in another file than the trail's last, such as a library's, the call that led there. */
  readonly caller?: TrailPlace;
}
