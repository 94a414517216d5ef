#!/usr/bin/env node
// The `shadowhart` command. Compiling the bundle would be half of its start-up, so this runs it with the bytecode that
// the build has saved. With no cache, or one from another version of V8, it is compiled as usual.
import "../../targets/host/check-node.js";

// An `import` of a built-in module loads everything that the module offers, which also takes too long.
const { existsSync, readFileSync, renameSync, writeFileSync } = process.getBuiltinModule("node:fs");
const { createRequire } = process.getBuiltinModule("node:module");
const { fileURLToPath } = process.getBuiltinModule("node:url");
const { Script } = process.getBuiltinModule("node:vm");

const bundlePath = fileURLToPath(new URL("cli.js", import.meta.url));
const cachePath = fileURLToPath(new URL("cli.cache", import.meta.url));
const source = readFileSync(bundlePath, "utf8");

/** V8 checks only the length of the source. So the bundle's last line is its hash, and the cache starts with that. */
const stamp = Buffer.from(source.slice(source.lastIndexOf("// ")));
const cache = existsSync(cachePath) ? readFileSync(cachePath) : undefined;
const cachedData = cache?.subarray(0, stamp.length).equals(stamp) ? cache.subarray(stamp.length) : undefined;
const script = new Script(source, { filename: bundlePath, cachedData });

if (process.env.SHADOWHART_SAVE_BYTECODE) {
  process.on("exit", () => {
    writeFileSync(`${cachePath}.${process.pid}`, Buffer.concat([stamp, script.createCachedData()]));
    renameSync(`${cachePath}.${process.pid}`, cachePath);
  });
}

// A script cannot import, so the bundle requires instead, also what it names by URL.
const requireModule = createRequire(import.meta.url);
const load = (id: string): unknown => requireModule(id.startsWith("file:") ? fileURLToPath(id) : id);
(script.runInThisContext() as (require: typeof load, moduleUrl: string) => void)(load, import.meta.url);
