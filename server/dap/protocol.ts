/** What the adapter and the VS Code extension agree on, beyond the Debug Adapter Protocol. */

export const SHADOW_STACK_SCOPE = "Shadow Stack";

/** Follows the entry that the link register disagrees with, and is followed by what that holds. */
export const MISMATCH_MARK = " ← mismatch: ";

/** The `locations` request under another name. VS Code rewrites the paths in that one's response, to suit its window. */
export const PLAIN_LOCATIONS = "shadowhart/locations";

/** The request that moves back in time, to just before the store behind the current violation. */
export const GO_TO_STORE = "shadowhart/goToStore";

export interface GoToStoreResult {
  /** False if no earlier instruction is to blame. */
  readonly moved: boolean;
  /** As `cfi blame` prints it. */
  readonly text: string;
}
