/** The names by which the manifest and the code refer to the same things. */

export const DEBUG_TYPE = "shadowhart";
export const SHADOW_STACK_VIEW = "shadowhart.shadowStack";
export const GO_TO_STORE_COMMAND = "shadowhart.goToStore";
export const GO_TO_STORE_TITLE = "Go to the store that caused this";
export const TRAIL_VIEW = "shadowhart.trail";
export const BLAME_COMMAND = "shadowhart.blame";
export const BLAME_VARIABLE_COMMAND = "shadowhart.blameVariable";
export const GO_TO_STEP_COMMAND = "shadowhart.goToStep";
export const SHOW_ENTRY_COMMAND = "shadowhart.showEntry";

/** A context key, which is set while the focused hart is stopped at a violation. */
export const AT_VIOLATION = "shadowhart.atViolation";
