// Bundles the command into one file: unbundled, its imports alone take longer than the rest of start-up.
import { build } from "esbuild";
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
async function bundle({ entry, outfile, ...options }) {
  const { outputFiles } = await build({ ...shared, entryPoints: [entry], outfile, write: false, ...options });
  for (const { path, contents, text } of outputFiles) {
    const draft = join(dirname(path), `.${process.pid}.tmp`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(draft, contents, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
    renameSync(draft, path);
  }
}

await bundle({ entry: "server/cli/main.ts", outfile: "dist/shadowhart.js" });
await bundle({ entry: "server/index.ts", outfile: "dist/index.js" });
