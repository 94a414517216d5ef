// Packages the VS Code extension: the files of the npm package, the extension's bundle and its manifest.
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import product from "../package.json" with { type: "json" };
import { EXTENSION_BUNDLE, MANIFEST } from "../server/vscode/manifest.js";
import { assetPath } from "../targets/host/assets.js";

const packagePath = resolve(process.argv[2] ?? assetPath(`${MANIFEST.name}.vsix`));
const stage = mkdtempSync(join(tmpdir(), "shadowhart-vsix-"));

try {
  // vsce picks from these folders by the same patterns as npm.
  for (const folder of new Set(product.files.map((pattern) => pattern.split("/")[0]))) {
    cpSync(assetPath(folder), join(stage, folder), { recursive: true, filter: (path) => !path.endsWith(".tmp") });
  }
  cpSync(assetPath("server/vscode/README.md"), join(stage, "README.md"));
  const files = [...product.files, "README.md"];
  writeFileSync(join(stage, "package.json"), JSON.stringify({ ...MANIFEST, files }, null, 2));
  await build({
    entryPoints: [assetPath("server/vscode/extension.ts")],
    outfile: join(stage, EXTENSION_BUNDLE),
    bundle: true,
    platform: "node",
    external: ["vscode"],
  });
  await createVSIX({ cwd: stage, packagePath, dependencies: false, allowMissingRepository: true, skipLicense: true });
} finally {
  rmSync(stage, { recursive: true });
}
