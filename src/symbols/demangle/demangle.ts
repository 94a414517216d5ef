import { attempt } from "../attempt.js";
import { demangleCxx } from "./cxx.js";
import { demangleLegacyRust, demangleRust } from "./rust.js";

/** A C++ or Rust name as its source spells it. Any other name, or one that cannot be read, comes back as it is. */
export function demangle(name: string): string {
  if (!/^_[ZR]/.test(name)) return name;
  // Compilers name the parts and copies of a function `.cold`, `.isra.0` and the like, and linkers add `@VERSION`.
  const [, mangled, suffix, version] = /^(_ZN[^@]*17h[0-9a-f]{16}E|[^.@]*)([^@]*)(.*)$/s.exec(name) ?? [];
  const text = attempt(() =>
    name.startsWith("_R") ? demangleRust(mangled) : (demangleLegacyRust(mangled) ?? demangleCxx(mangled)),
  );
  return text ? `${text}${suffix && ` (${suffix})`}${version}` : name;
}
