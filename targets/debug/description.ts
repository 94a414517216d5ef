import type { Register } from "./registers.js";
import type { DebugTarget } from "./target.js";

/** GDB's target description, `target.xml`. */
export function describeTarget({ xlen, features, tracee }: DebugTarget): string {
  const target = element("target", { version: "1.0" }, [
    `<architecture>riscv:rv${xlen}</architecture>`,
    // A GDB that assumes Linux steps by planting a breakpoint after the instruction, and so runs through a board's traps.
    `<osabi>${tracee ? "GNU/Linux" : "none"}</osabi>`,
    ...features.map(({ name, group, registers }) =>
      element("feature", { name }, [
        ...new Set(registers.flatMap(describeType)),
        ...registers.map((register) => describeRegister(register, group)),
      ]),
    ),
  ]);
  return `<?xml version="1.0"?>\n<!DOCTYPE target SYSTEM "gdb-target.dtd">\n${target}\n`;
}

function typeName({ name, type }: Register): string {
  return typeof type === "string" ? type : `${type.kind}_${name}`;
}

function describeType(register: Register): string[] {
  const { type, size } = register;
  const id = typeName(register);
  if (type === "riscv_vector") return describeVector(id, size);
  if (typeof type === "string") return [];
  if (type.kind === "vector") return [element("vector", { id, type: type.of, count: type.count })];
  const members = type.names.map((name, index) =>
    type.kind === "enum"
      ? element("evalue", { name, value: index })
      : element("field", { name, start: index, end: index }),
  );
  return [element(type.kind, { id, size }, members)];
}

/** A vector register is a union of arrays, under the names that QEMU gives them. */
function describeVector(id: string, size: number): string[] {
  const views = Object.entries({ q: 128, l: 64, w: 32, s: 16, b: 8 });
  return [
    ...views.map(([name, width]) =>
      element("vector", { id: `${id}_${name}`, type: `uint${width}`, count: (8 * size) / width }),
    ),
    element(
      "union",
      { id },
      views.map(([name]) => element("field", { name, type: `${id}_${name}` })),
    ),
  ];
}

function describeRegister(register: Register, group: string | undefined): string {
  return element("reg", {
    name: register.name,
    bitsize: register.size * 8,
    regnum: register.number,
    type: typeName(register),
    group,
    "save-restore": register.write ? undefined : "no",
  });
}

/** All names are our own, so nothing here needs escaping. */
function element(tag: string, attributes: Record<string, string | number | undefined>, children?: string[]): string {
  const written = Object.entries(attributes).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}="${value}"`,
  );
  const opening = [tag, ...written].join(" ");
  return children ? [`<${opening}>`, ...children, `</${tag}>`].join("\n") : `<${opening}/>`;
}
