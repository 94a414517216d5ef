/** Rebuilds the examples. They are committed, so that trying one needs no cross-compiler. */
import { chmodSync } from "node:fs";
import { assetPath } from "../targets/assets.js";
import { buildExample, EXAMPLES } from "../targets/examples/catalog.js";

for (const name of Object.keys(EXAMPLES)) chmodSync(buildExample(name, assetPath("targets/examples")), 0o644);
