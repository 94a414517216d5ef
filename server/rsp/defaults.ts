export const DEFAULT_PORT = 1234;
export const DEFAULT_HOST = "127.0.0.1";
export const DEFAULT_HISTORY = 512 * 1024 * 1024;
