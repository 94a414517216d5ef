import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import ts from "typescript-eslint";
import { floors } from "./scripts/floors-rule.js";

const without = (folder, ...paths) => ({
  files: [`${folder}/**`],
  rules: { "no-restricted-imports": ["error", ...paths] },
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
  {
    files: ["{src,targets,server}/**/*.ts"],
    plugins: { shadowhart: { rules: { floors } } },
    rules: { "shadowhart/floors": "error" },
  },
  without("src", "node:net", "node:tty", "pino", "yargs"),
  without("targets", "node:net", "yargs"),
  {
    files: ["server/**/*.ts"],
    rules: {
      "no-restricted-properties": [
        "error",
        ...["machine", "mmu"].map((property) => ({ property, message: "Ask targets/ for what you need of it." })),
      ],
    },
  },
);
