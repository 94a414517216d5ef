import { type Logger, pino } from "pino";

export const LOG_LEVELS = ["trace", "debug", "info", "warn", "error", "fatal", "silent"] as const;

const LABELS: Record<string, string> = { info: "", warn: "warning: ", fatal: "error: " };

export interface LogOptions {
  readonly logLevel: string;
  readonly logJson: boolean;
}

/** Standard output belongs to the guest, so everything goes to standard error. */
export function createLogger({ logLevel, logJson }: LogOptions): Logger {
  const format = logJson ? String : readable;
  return pino(
    { level: logLevel, base: undefined, timestamp: logJson },
    { write: (line) => void process.stderr.write(format(line)) },
  );
}

function readable(line: string): string {
  const { level, msg = "", ...fields } = JSON.parse(line) as { level: number; msg?: string };
  const name = pino.levels.labels[level];
  const details = Object.entries(fields).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  return `shadowhart: ${LABELS[name] ?? `${name}: `}${msg}${details.join("")}\n`;
}
