/** The fixed codes of the Itanium C++ ABI, section 5.1. */

export type Codes<Meaning = string> = Readonly<Record<string, Meaning | undefined>>;

// prettier-ignore
export const BUILTIN_TYPES: Codes = {
  v: "void", w: "wchar_t", b: "bool", c: "char", a: "signed char", h: "unsigned char", s: "short", t: "unsigned short",
  i: "int", j: "unsigned int", l: "long", m: "unsigned long", x: "long long", y: "unsigned long long", n: "__int128",
  o: "unsigned __int128", f: "float", d: "double", e: "long double", g: "__float128", z: "...", Dd: "decimal64",
  De: "decimal128", Df: "decimal32", Dh: "half", Di: "char32_t", Ds: "char16_t", Du: "char8_t", Da: "auto",
  Dc: "decltype(auto)", Dn: "std::nullptr_t",
};

export const LITERAL_SUFFIXES: Codes = { i: "", j: "u", l: "l", m: "ul", x: "ll", y: "ull" };

/** Classes of `std`, and what their constructors spell out. */
export const ABBREVIATIONS: Codes<readonly [name: string, full?: string]> = {
  a: ["allocator"],
  b: ["basic_string"],
  s: ["string", "basic_string<char, std::char_traits<char>, std::allocator<char>>"],
  i: ["istream", "basic_istream<char, std::char_traits<char>>"],
  o: ["ostream", "basic_ostream<char, std::char_traits<char>>"],
  d: ["iostream", "basic_iostream<char, std::char_traits<char>>"],
};

/** What a compiler makes for a type, a name or a function. */
export const SPECIAL_NAMES: Codes<readonly [text: string, of: "type" | "name" | "encoding"]> = {
  TV: ["vtable for", "type"],
  TT: ["VTT for", "type"],
  TI: ["typeinfo for", "type"],
  TS: ["typeinfo name for", "type"],
  TW: ["thread-local wrapper routine for", "name"],
  TH: ["thread-local initialization routine for", "name"],
  GV: ["guard variable for", "name"],
  GR: ["reference temporary for", "name"],
  Th: ["non-virtual thunk to", "encoding"],
  Tv: ["virtual thunk to", "encoding"],
  Tc: ["covariant return thunk to", "encoding"],
  GT: ["transaction clone for", "encoding"],
};

export const PRECEDENCE = { postfix: 1, unary: 2, cast: 3, conditional: 16, assignment: 17 };

/** The sign, and the precedence of those that stand between two operands. */
// prettier-ignore
export const OPERATORS: Codes<readonly [sign: string, precedence?: number]> = {
  nw: ["new"], na: ["new[]"], dl: ["delete"], da: ["delete[]"], aw: ["co_await"], cl: ["()"], ix: ["[]"], pt: ["->"],
  ps: ["+"], ng: ["-"], ad: ["&"], de: ["*"], co: ["~"], nt: ["!"], pp: ["++"], mm: ["--"], qu: ["?"],
  ds: [".*", 4], pm: ["->*", 4], ml: ["*", 5], dv: ["/", 5], rm: ["%", 5], pl: ["+", 6], mi: ["-", 6],
  ls: ["<<", 7], rs: [">>", 7], ss: ["<=>", 8], lt: ["<", 9], gt: [">", 9], le: ["<=", 9], ge: [">=", 9],
  eq: ["==", 10], ne: ["!=", 10], an: ["&", 11], eo: ["^", 12], or: ["|", 13], aa: ["&&", 14], oo: ["||", 15],
  aS: ["=", 17], pL: ["+=", 17], mI: ["-=", 17], mL: ["*=", 17], dV: ["/=", 17], rM: ["%=", 17], aN: ["&=", 17],
  oR: ["|=", 17], eO: ["^=", 17], lS: ["<<=", 17], rS: [">>=", 17], cm: [",", 18],
};

export const CASTS: Codes = { dc: "dynamic_cast", sc: "static_cast", cc: "const_cast", rc: "reinterpret_cast" };

export const KEYWORDS: Codes<readonly [word: string, of: "type" | "expression"]> = {
  st: ["sizeof", "type"],
  sz: ["sizeof", "expression"],
  at: ["alignof", "type"],
  az: ["alignof", "expression"],
  ti: ["typeid", "type"],
  te: ["typeid", "expression"],
  nx: ["noexcept", "expression"],
};
