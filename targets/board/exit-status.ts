/** For a wrong flag or file, or any other error that is not the guest's, as env(1) and timeout(1) have it. */
export const TOOL_ERROR = 125;
