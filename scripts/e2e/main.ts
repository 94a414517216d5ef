// Uses the packaged extension in a real VS Code, as a newcomer would, and takes the picture for the docs.
import { MANIFEST } from "../../server/vscode/manifest.js";
import { assetPath } from "../../targets/host/assets.js";
import { tourExample } from "./example.js";
import { LINUX_PROGRAM, tourLinux } from "./linux.js";
import { withVsCode } from "./vscode.js";

const vsix = assetPath(`${MANIFEST.name}.vsix`);
const [example] = MANIFEST.contributes.debuggers[0].initialConfigurations;
await withVsCode(vsix, example, tourExample);
await withVsCode(vsix, { ...example, name: "Shadowhart", program: LINUX_PROGRAM }, tourLinux);
