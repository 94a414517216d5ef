// The licences of the packages that the bundles contain, which must travel with them.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/;
const LEGAL_FILE = /^(licen[cs]e|notice|copying)/i;

export function noticesFor(files) {
  const folders = new Set([...files].flatMap((file) => PACKAGE_FOLDER.exec(file)?.[0] ?? []));
  const notices = [...folders].sort().map(noticeOf);
  return ["Shadowhart's bundles contain code from these packages, unchanged.\n", ...notices].join(
    `\n${"=".repeat(80)}\n`,
  );
}

function noticeOf(folder) {
  const read = (name) => readFileSync(join(folder, name), "utf8");
  const { name, version, license, repository } = JSON.parse(read("package.json"));
  const texts = readdirSync(folder).filter((file) => LEGAL_FILE.test(file));
  const source = repository ? `Source: ${repository.url ?? repository}\n` : "";
  return [`${name} ${version} (${license})\n${source}`, ...texts.map(read)].join("\n");
}
