import product from "../../package.json" with { type: "json" };
import { configurationSchema } from "../dap/configuration.js";
import { DEFAULT_PORT } from "../rsp/defaults.js";
import {
  AT_VIOLATION,
  BLAME_COMMAND,
  BLAME_VARIABLE_COMMAND,
  DEBUG_TYPE,
  GO_TO_STORE_COMMAND,
  GO_TO_STORE_TITLE,
  SHADOW_STACK_VIEW,
  TRAIL_VIEW,
} from "./names.js";

export const EXTENSION_BUNDLE = "dist/extension.cjs";

const EXAMPLE = { type: DEBUG_TYPE, request: "launch", name: "Shadowhart example", program: "example:smash" };
const IN_SESSION = `debugType == ${DEBUG_TYPE}`;

/** In a snippet, `^` marks raw JSON, and `${1:…}` is a field to fill in. */
const SNIPPETS = [
  {
    label: "Shadowhart: Launch",
    description: "Run a RISC-V program, and stop at its CFI violations",
    body: { ...EXAMPLE, name: "Shadowhart", program: '^"\\${workspaceFolder}/${1:program.elf}"' },
  },
  {
    label: "Shadowhart: Attach",
    description: "Attach to `shadowhart serve`",
    body: {
      type: DEBUG_TYPE,
      request: "attach",
      name: "Attach to Shadowhart",
      port: DEFAULT_PORT,
      program: '^"\\${workspaceFolder}/${1:program.elf}"',
    },
  },
  { label: "Shadowhart: Example", description: "A buffer overflow that the shadow stack catches", body: EXAMPLE },
];

const goToStore = { command: GO_TO_STORE_COMMAND, when: `${IN_SESSION} && ${AT_VIOLATION}` };

/** The extension's package.json. */
export const MANIFEST = {
  name: product.name,
  displayName: "Shadowhart",
  publisher: product.name,
  version: product.version,
  description: product.description,
  keywords: product.keywords,
  categories: ["Debuggers"],
  engines: { vscode: "^1.100.0" },
  type: product.type,
  main: EXTENSION_BUNDLE,
  extensionKind: ["workspace"],
  activationEvents: [`onDebugResolve:${DEBUG_TYPE}`],
  contributes: {
    breakpoints: ["c", "cpp", "rust", "asm", "riscv"].map((language) => ({ language })),
    debuggers: [
      {
        type: DEBUG_TYPE,
        label: "Shadowhart",
        // VS Code then lends the adapter its own Node.
        runtime: "node",
        program: product.bin.shadowhart,
        args: ["dap"],
        configurationAttributes: configurationSchema(),
        configurationSnippets: SNIPPETS,
        initialConfigurations: [EXAMPLE],
      },
    ],
    views: {
      debug: [
        { id: SHADOW_STACK_VIEW, name: "Shadow Stack", when: IN_SESSION },
        { id: TRAIL_VIEW, name: "Blame Trail", when: IN_SESSION },
      ],
    },
    viewsWelcome: [
      {
        view: TRAIL_VIEW,
        contents: `Follow a value back to where it went wrong. Any variable's menu offers that too.\n[Blame this stop](command:${BLAME_COMMAND})`,
      },
    ],
    commands: [
      { command: BLAME_COMMAND, title: "Blame this stop", category: "Shadowhart", icon: "$(search)" },
      { command: BLAME_VARIABLE_COMMAND, title: "Blame: why is this value here?", category: "Shadowhart" },
      {
        command: GO_TO_STORE_COMMAND,
        title: GO_TO_STORE_TITLE,
        category: "Shadowhart",
        icon: "$(history)",
      },
    ],
    menus: {
      commandPalette: [GO_TO_STORE_COMMAND, BLAME_COMMAND, BLAME_VARIABLE_COMMAND].map((command) => ({
        command,
        when: IN_SESSION,
      })),
      "view/title": [{ command: BLAME_COMMAND, when: `view == ${TRAIL_VIEW}`, group: "navigation" }],
      "debug/variables/context": [{ command: BLAME_VARIABLE_COMMAND, when: `${IN_SESSION} && debugState == stopped` }],
      "debug/toolBar": [goToStore],
      "editor/context": [{ ...goToStore, group: "debug" }],
    },
  },
};
