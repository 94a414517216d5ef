/**
 * The kernel's state is a graph of small mutable objects, and a checkpoint is a copy of that graph. Whatever is large
 * lies in the machine's RAM, which history keeps by itself. For a copy to be true, the state keeps to three rules: it
 * holds no closure, it never changes the contents of a typed array, and an object that is frozen refers to nothing
 * that can change.
 */

/** Copies all that `root` reaches, but for what lies behind `shared`. */
export function snapshot<Root extends object>(root: Root, shared: object): Root {
  const copies = new Map<object, object>([[shared, shared]]);

  function copyOf(value: unknown): unknown {
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return value;
    if (Object.isFrozen(value)) return value;
    const copy = copies.get(value) ?? emptyLike(value);
    copies.set(value, copy);
    return copy;
  }

  const result = copyOf(root) as Root;
  // The loop also visits the entries that it adds, so a long chain needs no deep recursion.
  for (const [from, to] of copies) {
    if (from === shared) continue;
    if (from instanceof Map) from.forEach((value, key) => (to as typeof from).set(copyOf(key), copyOf(value)));
    else if (from instanceof Set) from.forEach((value) => (to as typeof from).add(copyOf(value)));
    else if (Array.isArray(from)) from.forEach((value, i) => ((to as unknown[])[i] = copyOf(value)));
    else for (const [key, value] of Object.entries(from)) (to as Record<string, unknown>)[key] = copyOf(value);
  }
  return result;
}

function emptyLike(value: object): object {
  if (value instanceof Map) return new Map();
  if (value instanceof Set) return new Set();
  return Array.isArray(value) ? [] : (Object.create(Object.getPrototypeOf(value) as object) as object);
}
