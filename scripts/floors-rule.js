// The lint rule that holds the floors. It reads their order from the diagram in docs/architecture.md.
import { readFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";

const ROOT = dirname(import.meta.dirname);
const MAP = "docs/architecture.md";

/** Each folder's floor, counted from the top. A line of the diagram is one floor, and a label starts a new building. */
function readFloors() {
  const [, diagram] = /```floors\r?\n(.*?)```/s.exec(readFileSync(join(ROOT, MAP), "utf8"));
  const floors = new Map();
  let top;
  diagram.split("\n").forEach((line, floor) => {
    const [label, folders = ""] = line.split("│");
    top = label.match(/\w+/)?.[0] ?? top;
    for (const folder of folders.match(/\S+/g) ?? []) floors.set(`${top}/${folder}`, floor);
  });
  return floors;
}

const FLOORS = readFloors();

/** Such as `src/hart`, for a file at any depth in it. A file that lies loose counts as a folder of its own. */
const folderOf = (path) => relative(ROOT, path).split(sep).slice(0, 2).join("/").replace(/\..*/, "");

function objection(from, to) {
  if (from === to || !/^(src|targets|server)\//.test(to)) return undefined;
  if (!(FLOORS.get(to) > FLOORS.get(from))) return `${from} may not import ${to}, which is not below it in ${MAP}.`;
  const skipsTargets = from.startsWith("server/") && to.startsWith("src/") && to !== "src/spec";
  return skipsTargets ? "server/ reaches the machine through targets/. Of src/, it may use only src/spec." : undefined;
}

export const floors = {
  create(context) {
    const from = folderOf(context.filename);
    const check = ({ source }) => {
      if (!source?.value?.startsWith(".")) return;
      const message = objection(from, folderOf(resolve(dirname(context.filename), source.value)));
      if (message) context.report({ node: source, message });
    };
    return {
      Program(node) {
        if (!FLOORS.has(from)) context.report({ node, message: `${from} is on no floor of ${MAP}.` });
      },
      "ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration, ImportExpression, TSImportType": check,
    };
  },
};
