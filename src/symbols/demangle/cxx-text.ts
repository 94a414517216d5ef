/** The texts of C++ types and expressions, and how they combine. */

/** C++ writes a type around the name that it declares, as in `int (*` name `)[4]`. */
export interface Text {
  readonly left: string;
  readonly right: string;
  /** A pointer to one of these needs parentheses. */
  readonly shape?: "function" | "array";
  readonly reference?: { readonly sign: string; readonly to: Text };
  /** What the class's constructors are called. */
  readonly base?: string;
  /** Of an expression: the larger, the more loosely it binds. */
  readonly precedence?: number;
  /** The members of a template's argument pack. */
  readonly members?: readonly Text[];
  /** What mentions a pack stands for one text for each member, until an expansion lists them. */
  readonly each?: readonly Text[];
}

export function plain(left: string, base?: string): Text {
  return { left, right: "", base };
}

export function spell({ left, right }: Text): string {
  return left + right;
}

/** An empty pack leaves no comma. */
export function list(items: readonly Text[]): string {
  return items.map(spell).filter(Boolean).join(", ");
}

/** Builds a text from its parts, and once more for each member if any of them mentions a pack. */
export function combine(parts: readonly Text[], build: (...parts: Text[]) => Text): Text {
  const pack = parts.find(({ each }) => each)?.each;
  if (!pack) return build(...parts);
  const each = pack.map((_, index) => build(...parts.map((part) => part.each?.[index] ?? part)));
  return { ...(each.at(0) ?? build(...parts)), each };
}

export function expand(pattern: Text): Text {
  return plain(pattern.each ? list(pattern.each) : `${spell(pattern)}...`);
}

export function qualified(type: Text, qualifiers: string): Text {
  return { ...type, left: type.left + qualifiers, reference: undefined };
}

export function pointerTo({ left, right, shape }: Text, sign: string): Text {
  if (!shape) return { left: left + sign, right };
  return { left: `${left}${shape === "array" ? " " : ""}(${sign}`, right: `)${right}` };
}

/** A reference to a reference collapses. */
export function referenceTo(type: Text, sign: string): Text {
  const inner = type.reference;
  const reference = inner ? { sign: inner.sign === "&" ? "&" : sign, to: inner.to } : { sign, to: type };
  return { ...pointerTo(reference.to, reference.sign), reference };
}

export function memberPointerTo({ left, right, shape }: Text, owner: Text): Text {
  return { left: `${left}${shape ? "(" : " "}${spell(owner)}::*`, right: shape ? `)${right}` : right };
}

export function arrayOf({ left, right, shape }: Text, size: string): Text {
  return { left, right: ` [${size}]${shape === "array" ? right.trimStart() : right}`, shape: "array" };
}

export function functionOf(result: Text, parameters: readonly Text[], qualifiers: string): Text {
  return { left: `${result.left} `, right: `(${list(parameters)})${result.right}${qualifiers}`, shape: "function" };
}

export function scoped(scope: Text, name: Text): Text {
  return combine([scope, name], (outer, inner) => plain(`${spell(outer)}::${spell(inner)}`, inner.base));
}

export function instantiated(template: Text, args: readonly Text[]): Text {
  return combine([template, ...args], (name, ...each) => plain(`${spell(name)}<${list(each)}>`, name.base));
}
