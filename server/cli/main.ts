import yargs, { type Argv } from "yargs";
import manifest from "../../package.json" with { type: "json" };
import { UserError } from "../../src/spec/user-error.js";
import { TOOL_ERROR } from "../../targets/board/exit-status.js";
import { BOARD_FLAGS } from "../../targets/board/options.js";
import type { Command } from "./command.js";
import { COMMANDS } from "./commands.js";
import { createLogger, LOG_LEVELS } from "./logger.js";
import { optionNamed } from "./qemu/arguments.js";
import { tuneV8 } from "./v8-flags.js";

const READER_GONE = ["EPIPE", "ECONNRESET", "EIO", "ERR_STREAM_DESTROYED", "ERR_STREAM_WRITE_AFTER_END"];

type Arguments = Parameters<Command["run"]>[0];

function nameOf(command: Command): string {
  return command.usage.split(" ")[0];
}

/** Moves the words that belong to another tool behind `--`, out of the parser's way. */
function shield(words: string[]): string[] {
  const at = words.findIndex((word) => COMMANDS.some((command) => nameOf(command) === word));
  const rest = words.slice(at + 1);
  const passThrough = COMMANDS.find((command) => nameOf(command) === words[at])?.passThrough;
  if (!passThrough || (passThrough === true && rest.join(" ") === "--help")) return words;
  const { own, passed } = passThrough === true ? { own: [], passed: rest } : passThrough(rest);
  return [...words.slice(0, at + 1), ...own, "--", ...passed];
}

/** The parser would read `-machine` as seven letters, and answer the `h` among them with help. */
function refuseOneDash(words: readonly string[]): void {
  const own = words.includes("--") ? words.slice(0, words.indexOf("--")) : words;
  const word = own.find((it) => /^-[a-z]/i.test(it) && it !== "-h");
  if (word === undefined) return;
  const cure = optionNamed(word)
    ? `For a QEMU command line, use "${manifest.name} qemu ARGS".`
    : `See "${manifest.name} --help".`;
  throw new UserError(`Unknown argument: ${word}. Flags have two dashes, and the program's own go after "--". ${cure}`);
}

function keepLastOfRepeatedFlags(args: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(args)) {
    if (Array.isArray(value) && name !== "_" && name !== "--" && !BOARD_FLAGS[name]?.array) args[name] = value.at(-1);
  }
}

function createParser(words: string[]): Argv {
  // yargs lays out its help at every start, and wrapping the lines is the slow part.
  const width = words.some((word) => /^(--help|-h|help)$/.test(word))
    ? Math.min(process.stdout.columns || 100, 120)
    : null;
  return yargs()
    .scriptName(manifest.name)
    .version(manifest.version)
    .usage(`${manifest.description}\n\nUsage: $0 COMMAND [FLAGS]`)
    .locale("en")
    .parserConfiguration({
      "populate--": true,
      "greedy-arrays": false,
      "parse-positional-numbers": false,
      "dot-notation": false,
    })
    .middleware(keepLastOfRepeatedFlags, true)
    .option("log-level", { choices: LOG_LEVELS, default: "info", requiresArg: true, describe: "What to log" })
    .option("log-json", { type: "boolean", default: false, describe: "Log JSON lines" })
    .alias("help", "h")
    .demandCommand(1, `Name a command: ${COMMANDS.map(nameOf).join(", ")}`)
    .recommendCommands()
    .strict()
    .wrap(width)
    .exitProcess(false)
    .fail((message, error) => {
      throw new UserError(`${message ?? error.message}\nSee "${manifest.name} --help".`);
    });
}

/** Undefined when the parser has answered by itself, as for `--help`. */
function parse(words: string[]): { command: Command; args: Arguments } | undefined {
  const parser = createParser(words);
  let chosen: ReturnType<typeof parse>;
  for (const command of COMMANDS) {
    parser.command(
      command.usage,
      command.describe,
      (builder) => command.options?.(builder) ?? builder,
      (args) => void (chosen = { command, args: args as unknown as Arguments }),
    );
  }
  const shielded = shield(words);
  refuseOneDash(shielded);
  parser.parseSync(shielded);
  return chosen;
}

async function main(words: string[]): Promise<number> {
  let logJson = words.includes("--log-json");
  try {
    const chosen = parse(words);
    logJson = chosen?.args.logJson ?? logJson;
    setTimeout(tuneV8).unref();
    const status = chosen ? await chosen.command.run(chosen.args, createLogger(chosen.args)) : 0;
    await drain(process.stdout);
    if (lostOutput) throw new UserError(`Standard output cannot be written: ${lostOutput.message}`);
    return status;
  } catch (error) {
    const message = error instanceof UserError ? error.message : `Internal error: ${(error as Error).stack}`;
    createLogger({ logLevel: "error", logJson }).error(message);
    return TOOL_ERROR;
  }
}

/** Pipes are written in the background. */
async function drain(stream: NodeJS.WriteStream): Promise<void> {
  await new Promise((written) => stream.write("", () => setImmediate(written)));
}

// A reader that has gone is no error of ours, and commands that care watch for it themselves. A full disk is one.
let lostOutput: Error | undefined;
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (!READER_GONE.includes(error.code ?? "")) lostOutput ??= error;
});
process.stderr.on("error", () => undefined);

void main(process.argv.slice(2)).then(async (status) => {
  await Promise.all([process.stdout, process.stderr].map(drain));
  process.exit(status);
});
