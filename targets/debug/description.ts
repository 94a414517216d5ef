import type { Xlen } from "../../src/bits.js";
import type { Feature, Register } from "./registers.js";

/** GDB's target description, `target.xml`. */
export function describeTarget(xlen: Xlen, features: readonly Feature[]): string {
  const target = element("target", { version: "1.0" }, [
    `<architecture>riscv:rv${xlen}</architecture>`,
    // A GDB that assumes Linux steps by planting a breakpoint after the instruction, and so runs through traps.
    "<osabi>none</osabi>",
    ...features.map(({ name, group, registers }) =>
      element("feature", { name }, [
        ...registers.flatMap(describeType),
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
  if (typeof type === "string") return [];
  if (type.kind === "vector") return [element("vector", { id, type: type.of, count: type.count })];
  const members = type.names.map((name, index) =>
    type.kind === "enum"
      ? element("evalue", { name, value: index })
      : element("field", { name, start: index, end: index }),
  );
  return [element(type.kind, { id, size }, members)];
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
