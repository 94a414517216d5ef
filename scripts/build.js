// Bundles the command: unbundled, its imports alone take longer than the rest of start-up.
import { build } from "esbuild";
import { spawnSync } from "node:child_process";
import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const root = dirname(import.meta.dirname);

const shared = {
  absWorkingDir: root,
  bundle: true,
  platform: "node",
  target: "node20",
  format: "esm",
  logLevel: "warning",
  alias: { "string-width": "./server/cli/string-width.ts" },
  // The CommonJS packages in the bundle need a `require` for Node's own modules.
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
  },
};

/** Renames the result into place, so that a command that starts meanwhile never sees half a file. */
async function bundle({ entry, outfile, stamped, ...options }) {
  const { outputFiles } = await build({ ...shared, entryPoints: [entry], outfile, write: false, ...options });
  for (const { path, text, hash } of outputFiles) {
    const draft = join(dirname(path), `.${process.pid}.tmp`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, stamped ? `${text}// ${hash}\n` : text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
    renameSync(draft, path);
  }
}

/** The command as one function, for server/cli/launch.ts to run. A short session then leaves its bytecode. */
async function bundleCommand() {
  await bundle({
    entry: "server/cli/main.ts",
    outfile: "dist/cli.js",
    format: "cjs",
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "moduleUrl" },
    banner: { js: "(function (require, moduleUrl) {" },
    footer: { js: "})" },
    stamped: true,
  });
  await bundle({ entry: "server/cli/launch.ts", outfile: "dist/shadowhart.js", banner: {} });
  spawnSync(process.execPath, ["dist/shadowhart.js", "serve", "--stdio", "--run", "example:smash"], {
    cwd: root,
    env: { ...process.env, SHADOWHART_SAVE_BYTECODE: "1" },
    timeout: 30_000,
  });
}

await bundleCommand();
await bundle({ entry: "server/index.ts", outfile: "dist/index.js" });
