/** The expressions that a C++ name holds in template arguments, array sizes and `decltype`. */
import { CASTS, KEYWORDS, LITERAL_SUFFIXES, OPERATORS, PRECEDENCE } from "./cxx-codes.js";
import { combine, expand, list, plain, scoped, spell, type Text } from "./cxx-text.js";
import type { CxxParser } from "./cxx.js";

export function expression(parser: CxxParser): Text {
  const text = parser.nested(() => {
    if (parser.peek() === "L") return literal(parser);
    if (parser.peek() === "T") return parser.templateParameter();
    const parameter = parser.match(/fpT|f(p|L\d+p)r?V?K?\d*_/y);
    if (parameter) return plain(parameter === "fpT" ? "this" : `fp${/(\d*)_/.exec(parameter)?.[1]}`);
    const global = parser.eat("gs") ? "::" : "";
    const text = /^(\d|sr|on|dn)/.test(parser.peek(2)) ? unresolvedName(parser) : operation(parser);
    return global ? combine([text], (it) => ({ ...it, left: global + it.left })) : text;
  });
  parser.bounded(text.left);
  return text;
}

export function literal(parser: CxxParser): Text {
  parser.expect("L");
  if (parser.match(/_?Z/y)) return plain(parser.ended(parser.encoding()));
  const truth = parser.match(/b[01]E/y);
  if (truth) return plain(String(truth === "b1E"));
  if (parser.match(/Dn0?E/y)) return plain("nullptr");
  const suffix = LITERAL_SUFFIXES[parser.peek()];
  const type = parser.type();
  const value = parser.ended(parser.match(/n?[\da-f]*/y).replace("n", "-"));
  if (suffix !== undefined) return plain(value + suffix);
  return combine([type], (it) => plain(value ? `(${spell(it)})${value}` : `"<${spell(it)}>"`));
}

function operation(parser: CxxParser): Text {
  const { postfix, unary, cast, conditional, assignment } = PRECEDENCE;
  const code = parser.take(2);
  const next = (): Text => expression(parser);
  const rest = (): Text[] => parser.until("E", next);
  const make = (precedence: number, parts: Text[], write: (...parts: Text[]) => string): Text =>
    combine(parts, (...each) => ({ ...plain(write(...each)), precedence }));

  switch (code) {
    case "cl":
      return make(postfix, rest(), (callee = parser.fail(), ...args) => `${spell(callee)}(${list(args)})`);
    case "cv":
      return make(
        cast,
        [parser.type(), ...(parser.eat("_") ? rest() : [next()])],
        (type, ...args) => `(${spell(type)})(${list(args)})`,
      );
    case "tl":
      return make(0, [parser.type(), ...rest()], (type, ...args) => `${spell(type)}{${list(args)}}`);
    case "il":
      return make(0, rest(), (...args) => `{${list(args)}}`);
    case "di":
      return make(0, [parser.sourceName(), next()], (field, value) => `.${spell(field)} = ${spell(value)}`);
    case "dt":
    case "pt":
      return make(
        postfix,
        [next(), next()],
        (a, b) => `${operand(a, postfix)}${code === "dt" ? "." : "->"}${spell(b)}`,
      );
    case "ix":
      return make(postfix, [next(), next()], (a, b) => `${operand(a, postfix)}[${spell(b)}]`);
    case "qu":
      return make(
        conditional,
        [next(), next(), next()],
        (a, b, c) => `${operand(a, conditional - 1)} ? ${spell(b)} : ${operand(c, assignment)}`,
      );
    case "nw":
    case "na": {
      const [place, type] = [list(parser.until("_", next)), parser.type()];
      const args = parser.eat("pi") ? rest() : parser.ended([]);
      const start = `${OPERATORS[code]?.[0]}${place && `(${place})`}`;
      return make(unary, [type, ...args], (it, ...each) => `${start} ${spell(it)}${list(each) && `(${list(each)})`}`);
    }
    case "sp":
      return expand(next());
    case "sZ":
      return plain(`sizeof...(${spell(expand(next()))})`);
    case "sP":
      return plain(`sizeof... (${list(parser.until("E", () => parser.templateArgument()))})`);
    case "tw":
      return make(0, [next()], (it) => `throw ${spell(it)}`);
    case "tr":
      return plain("throw");
    case "fl":
    case "fr":
    case "fL":
    case "fR":
      return fold(parser, code);
  }

  const castName = CASTS[code];
  if (castName)
    return make(postfix, [parser.type(), next()], (type, it) => `${castName}<${spell(type)}>(${spell(it)})`);
  const [keyword, of] = KEYWORDS[code] ?? [];
  if (keyword) return make(unary, [of === "type" ? parser.type() : next()], (it) => `${keyword} (${spell(it)})`);

  const [sign, precedence] = OPERATORS[code] ?? parser.fail();
  if (precedence) {
    const between = sign.endsWith("*") && sign !== "*" ? sign : sign === "," ? ", " : ` ${sign} `;
    const write = (a: Text, b: Text): string => operand(a, precedence) + between + operand(b, precedence - 1);
    // These would seem to end a list of template arguments.
    if (sign === ">" || sign === ">>") return make(0, [next(), next()], (a, b) => `(${write(a, b)})`);
    return make(precedence, [next(), next()], write);
  }
  if (/pp|mm/.test(code) && !parser.eat("_")) return make(postfix, [next()], (it) => operand(it, postfix) + sign);
  return make(unary, [next()], (it) => `${sign}${/^\w/.test(sign) ? " " : ""}${operand(it, postfix)}`);
}

/** In parentheses, if it binds more loosely than `loosest`. */
function operand(text: Text, loosest: number): string {
  return (text.precedence ?? 0) > loosest ? `(${spell(text)})` : spell(text);
}

function fold(parser: CxxParser, code: string): Text {
  const [sign] = OPERATORS[parser.take(2)] ?? parser.fail();
  const pack = (): string => `(${spell(expand(expression(parser)))})`;
  const start = (): string => operand(expression(parser), PRECEDENCE.cast);
  const before = code === "fl" ? [] : [code === "fL" ? start() : pack()];
  const after = code === "fr" ? [] : [code === "fR" ? start() : pack()];
  return plain(`(${[...before, "...", ...after].join(` ${sign} `)})`);
}

/** A name whose meaning depends on the template's arguments. */
function unresolvedName(parser: CxxParser): Text {
  const simple = (): Text => parser.withArguments(parser.sourceName());
  const scopes: Text[] = [];
  if (parser.eat("srN")) scopes.push(parser.type(), ...parser.until("E", simple));
  else if (parser.eat("sr")) scopes.push(...(/\d/.test(parser.peek()) ? parser.until("E", simple) : [parser.type()]));

  let name: Text;
  if (parser.eat("dn")) name = plain(`~${spell(/\d/.test(parser.peek()) ? simple() : parser.type())}`);
  else name = parser.eat("on") ? parser.withArguments(parser.operatorName()) : simple();
  return [...scopes, name].reduce((scope, inner) => scoped(scope, inner));
}
