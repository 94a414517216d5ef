import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { demangle } from "../../../src/symbols/demangle/demangle.js";
import { buildWith, tool } from "../../support/files.js";

const run = (command: string, args: string[], input?: string) =>
  execFileSync(command, args, { input, encoding: "utf8", maxBuffer: Infinity, stdio: "pipe" }).split("\n");

function expectAsLlvm(names: string[]) {
  const theirs = run("llvm-cxxfilt-22", [], names.join("\n"));
  const read = names.map((name, index) => ({ name, ours: demangle(name), theirs: theirs[index] }));
  // LLVM leaves a few of GCC's forms as they are. We must read those too.
  const wrong = read.filter(({ name, ours, theirs }) => ours === name || (theirs !== name && ours !== theirs));
  expect(wrong.slice(0, 3)).toEqual([]);
  expect(read.filter(({ name, theirs }) => theirs === name).length).toBeLessThan(names.length / 20);
}

function mangledIn(path: string) {
  return [...new Set(run("llvm-nm-22", ["--just-symbol-name", path]))].filter((name) => name.startsWith("_Z"));
}

test("all of libstdc++'s symbols read as with llvm-cxxfilt", () => {
  const names = mangledIn(tool(["riscv64-linux-gnu-g++", "-print-file-name=libstdc++.a"]).trim());
  expect(names.length).toBeGreaterThan(5000);
  expectAsLlvm(names);
});

test("so do the rarer forms of C++", () => {
  const source = `
    struct S { int m; int f(int) const &&; template <class T> operator T *() { return 0; } };
    enum E { e = 3 };
    namespace { int hidden(int (S::*)(int) const &&, int S::*, int (&)[2][3], void (*(*)(int))(long) noexcept) { return 0; } }
    template <class... T> auto sum(T &&...t) -> decltype((t + ...)) { return (t + ...); }
    template <class T> auto mix(T a, T *b) -> decltype(sizeof(T) * (a - -b[1]) > 2 ? static_cast<long>(a++) : T{1}) { return 0; }
    template <class T> auto member(T a) -> decltype(a.m + (&a)->m, new T) { return 0; }
    template <E, bool, long, char, decltype(nullptr), int S::*> void values() {}
    template <int N> void sized(char (&)[N + 1]) {}
    int operator""_x(unsigned long long) { return 0; }
    thread_local int local = sum(1);
    int use(int n) {
      static int once = n;
      char text[3];
      sized<2>(text);
      values<e, true, -4, 'a', nullptr, &S::m>();
      member(S{});
      []<class T, class U, int N>(const T &, U, char (&)[N], auto) {}(1, 2.0, text, 'a');
      long *p = S{};
      return sum(n, 2L, once) + mix(n, &n) + [&](auto x) { return x; }(1) + [] { return 2; }() + (long)&hidden + *p + local;
    }`;
  const names = mangledIn(buildWith(["riscv64-linux-gnu-g++", "-std=c++17", "-c"], source, "forms.cpp"));
  expect(names.length).toBeGreaterThan(12);
  expectAsLlvm([...names, "_ZN1a1fEv.cold", "_ZN1a1fEv.isra.0"]);
});

test("and Rust's v0 names", () => {
  expectAsLlvm([
    "_RNvCs15kBYyAo9fc_5crate4main",
    "_RNCNvCs15kBYyAo9fc_5crate4mains_0B3_",
    "_RNvMs_Cs1_5crateINtB4_5StackhKj10_E4push",
    "_RNvXCs1_5crateNtB2_5PointNtNtCs2_4core3fmt5Debug3fmt",
    "_RINvCs1_5crate1fTRShQAlj4_PeEFUKCxEbKb1_Kc61_Kan7_EB2_",
    "_RINvNtCs1234_4core3ptr13drop_in_placeDG_INtNtB4_3ops2FnTRL0_hEEp6OutputuEL_EB4_",
    "_RNvCs1_5crateu8gdel_5qa",
    "_RNvCs1_5crate4main.llvm.123",
  ]);
});

test("Rust's legacy names read as with GNU's c++filt, less the hash", () => {
  const names = [
    "_ZN5crate4main17h0123456789abcdefE",
    "_ZN4core3ptr42drop_in_place$LT$alloc..string..String$GT$17h0123456789abcdefE",
    "_ZN3std2rt10lang_start28_$u7b$$u7b$closure$u7d$$u7d$17h0123456789abcdefE",
  ];
  const theirs = run("riscv64-unknown-elf-c++filt", names).slice(0, -1);
  expect(names.map(demangle)).toEqual(theirs.map((text) => text.replace(/::h\w{16}$/, "")));
});

test("a name that is not mangled, or would grow without bound, stays as it is", () => {
  const doubling = Array.from(
    { length: 30 },
    (_, n) => `S_IS${n.toString(36).toUpperCase()}_S${n.toString(36).toUpperCase()}_E`,
  );
  for (const name of ["main", "_Reset", "_Z", "_ZN1a", `_Z1f${"P".repeat(4000)}i`, `_Z1f1aIiE${doubling.join("")}`]) {
    expect(demangle(name)).toBe(name);
  }
});
