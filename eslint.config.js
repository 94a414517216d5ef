import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import ts from "typescript-eslint";

/** Imports point one way: server → targets → src. */
const layer = (folder, forbidden) => ({
  files: [`${folder}/**`],
  rules: {
    "no-restricted-imports": [
      "error",
      { patterns: [{ group: forbidden, message: "Imports point one way: server → targets → src." }] },
    ],
  },
});

export default defineConfig(
  { ignores: ["**/dist", "**/build"] },
  js.configs.recommended,
  ts.configs.strict,
  { files: ["**/*.js"], languageOptions: { globals: { process: "readonly", console: "readonly" } } },
  {
    files: ["{src,targets,server,bench,scripts}/**/*.ts"],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/no-floating-promises": "error",
      eqeqeq: "error",
    },
  },
  { files: ["test/**"], rules: { "@typescript-eslint/no-non-null-assertion": "off" } },
  layer("src", ["**/targets/**", "**/server/**", "node:net", "node:tty", "pino", "yargs"]),
  layer("targets", ["**/server/**", "node:net", "yargs"]),
);
