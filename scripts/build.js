// Bundles the command: unbundled, its imports alone take longer than the rest of start-up.
import "../targets/host/check-node.js";
import { build } from "esbuild";
import { spawnSync } from "node:child_process";
import { mkdirSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { noticesFor } from "./notices.js";

const root = dirname(import.meta.dirname);

const shared = {
  absWorkingDir: root,
  bundle: true,
  platform: "node",
  target: "node20",
  format: "esm",
  logLevel: "warning",
  metafile: true,
  alias: { "string-width": "./server/cli/string-width.ts" },
  // The CommonJS packages in the bundle need a `require` for Node's own modules.
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
  },
};

/** The files that have gone into any bundle. */
const bundled = new Set();

/** Renames the file into place, so that a command that starts meanwhile never sees half of it. */
function publish(path, text) {
  const draft = join(dirname(path), `.${process.pid}.tmp`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
  renameSync(draft, path);
}

async function bundle({ entry, stamped, ...options }) {
  const { outputFiles, metafile } = await build({ ...shared, entryPoints: [entry], write: false, ...options });
  for (const { path, text, hash } of outputFiles) publish(path, stamped ? `${text}// ${hash}\n` : text);
  for (const input of Object.keys(metafile.inputs)) bundled.add(join(root, input));
}

/** The command as one function, for server/cli/launch.ts to run. A short session then leaves its bytecode. */
async function bundleCommand() {
  await bundle({
    entry: "server/cli/main.ts",
    outfile: "dist/cli.js",
    format: "cjs",
    minifyWhitespace: true,
    lineLimit: 200,
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "moduleUrl" },
    banner: { js: "(function (require, moduleUrl) {" },
    footer: { js: "})" },
    stamped: true,
  });
  await bundle({ entry: "server/cli/launch.ts", outfile: "dist/shadowhart.js", banner: {}, target: "node12.22" });
  spawnSync(process.execPath, ["dist/shadowhart.js", "serve", "--stdio", "--run", "example:smash"], {
    cwd: root,
    env: { ...process.env, SHADOWHART_SAVE_BYTECODE: "1" },
    timeout: 30_000,
  });
}

/** CommonJS, because the command requires it, perhaps in an editor's own Node. */
function bundleAdapter() {
  return bundle({
    entry: "server/dap/session.ts",
    outfile: "dist/dap.cjs",
    format: "cjs",
    define: { "import.meta.url": "moduleUrl" },
    banner: { js: '"use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
  });
}

await bundleCommand();
await bundleAdapter();
await bundle({ entry: "server/index.ts", outfile: "dist/index.js" });
publish(join(root, "dist/third-party-notices.txt"), noticesFor(bundled));
