import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { DEFAULT_PORT } from "../../../server/rsp/defaults.js";
import { assetPath } from "../../../targets/host/assets.js";

/** The launch configuration of this type in docs/ide.md, filled in as an editor would. */
export function documented(type: string, program: string, port: number) {
  const blocks = readFileSync(assetPath("docs/ide.md"), "utf8").matchAll(/```json\n(.*?)```/gs);
  const block = Array.from(blocks, ([, json]) => json).find((json) => JSON.parse(json).type === type);
  if (!block) throw new Error(`The docs have no configuration for ${type}.`);
  return JSON.parse(
    block
      .replaceAll(`${DEFAULT_PORT}`, `${port}`)
      .replaceAll("${workspaceFolder}/program.elf", program)
      .replaceAll("${workspaceFolder}", dirname(program)),
  );
}
