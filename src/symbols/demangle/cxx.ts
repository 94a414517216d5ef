/**
 * C++ names, as the Itanium C++ ABI (section 5.1) mangles them, and spelled as LLVM spells them. Each method reads one
 * rule of that grammar. A name refers back to its own earlier parts in two ways: `S_`, `S0_` and so on count the names
 * and types read so far, and `T_`, `T0_` the template arguments of the function.
 */
import { ABBREVIATIONS, BUILTIN_TYPES, OPERATORS, SPECIAL_NAMES } from "./cxx-codes.js";
import { expression, literal } from "./cxx-expressions.js";
import {
  arrayOf,
  combine,
  expand,
  functionOf,
  instantiated,
  list,
  memberPointerTo,
  plain,
  pointerTo,
  qualified,
  referenceTo,
  scoped,
  spell,
  type Text,
} from "./cxx-text.js";
import { Reader } from "./reader.js";

/** What the name of a function says about the rest of its encoding. */
interface Signature {
  qualifiers: string;
  isTemplate: boolean;
  /** Constructors, destructors and conversions have none. */
  hasResult: boolean;
}

const STD = plain("std");
/** Stands for a template argument that is yet to come, as in `operator T<int>`. */
const LATER = /\0(\d+)\0/g;

export function demangleCxx(name: string): string {
  const parser = new CxxParser(name);
  parser.expect("_Z");
  const text = parser.encoding();
  return parser.done && !text.includes("\0") ? parser.bounded(text) : parser.fail();
}

export class CxxParser extends Reader {
  private readonly substitutions: Text[] = [];
  private templateArguments: readonly Text[] = [];
  private within: "conversion" | "lambda" | "constraint" | undefined;
  /** Of the lambda being read. A mangled name drops their names, so they are called `$T`, `$T0`, `$N` and so on. */
  private lambdaParameters: string[] = [];
  private readonly invented = { $T: 0, $N: 0, $TT: 0 };

  encoding(): string {
    const outer = [this.templateArguments, this.within] as const;
    this.within = undefined;
    const text = this.nested(() => (/[TG]/.test(this.peek()) ? this.specialName() : this.functionOrData()));
    [this.templateArguments, this.within] = outer;
    return text;
  }

  type(): Text {
    const code = this.peek(this.peek() === "D" ? 2 : 1);
    const builtin = BUILTIN_TYPES[code];
    if (builtin && this.eat(code)) return plain(builtin);
    const float = this.match(/DF\d+[_xb]/y);
    if (float) return plain(float === "DF16b" ? "std::bfloat16_t" : `_Float${float.slice(2).replace("_", "")}`);
    if (this.peek() !== "S" || this.peek(2) === "St") return this.remember(this.nested(() => this.newType()));
    const known = this.substitution();
    return this.takesArguments() ? this.remember(this.withArguments(known)) : known;
  }

  /** `template`, with its arguments if they follow. */
  withArguments(template: Text, signature?: Signature): Text {
    if (!this.eat("I")) return template;
    const args: Text[] = [];
    while (!this.eat("E")) {
      if (this.eat("Q")) this.constraint();
      else args.push(this.templateArgument());
    }
    if (signature) [this.templateArguments, signature.isTemplate] = [args, true];
    return instantiated(template, args);
  }

  templateArgument(): Text {
    return this.nested(() => {
      if (this.peek() === "L") return literal(this);
      if (this.eat("X")) return this.ended(expression(this));
      if (this.inside("constraint", () => this.parameterDeclaration([]))) return this.templateArgument();
      if (!this.match(/[JI]/y)) return this.type();
      const members = this.until("E", () => this.templateArgument());
      return { ...combine(members, (...each) => plain(list(each))), members };
    });
  }

  templateParameter(): Text {
    const code = (this.match(/T(L\d+_)?\d*_/y) || this.fail()).slice(0, -1);
    // It may belong to an enclosing template, whose arguments the name does not list.
    if (this.within === "constraint") return plain(code);
    const index = code === "T" ? 0 : Number(code.slice(1)) + 1;
    if (Number.isNaN(index) && this.within !== "lambda") this.fail();
    if (this.within === "lambda") return plain(this.lambdaParameters[index] ?? "auto");
    if (this.within) return plain(`\0${index}\0`);
    const argument = this.templateArguments.at(index) ?? this.fail();
    return argument.members ? { ...(argument.members.at(0) ?? plain("")), each: argument.members } : argument;
  }

  sourceName(): Text {
    const name = this.take(Number(this.match(/\d+/y)) || this.fail());
    return plain(name.startsWith("_GLOBAL__N") ? "(anonymous namespace)" : name, name);
  }

  operatorName(signature?: Signature): Text {
    const code = this.take(2);
    if (code === "li") return plain(`operator"" ${spell(this.sourceName())}`);
    if (code === "cv") {
      if (signature) signature.hasResult = false;
      return plain(`operator ${spell(this.inside(signature && "conversion", () => this.type()))}`);
    }
    const [sign] = OPERATORS[code] ?? this.fail();
    return plain(`operator${/^\w/.test(sign) ? " " : ""}${sign}`);
  }

  ended<Item>(item: Item): Item {
    this.expect("E");
    return item;
  }

  private functionOrData(): string {
    const signature = { qualifiers: "", isTemplate: false, hasResult: true };
    const resolve = (text: string): string =>
      text.replace(LATER, (_, index) => spell(this.templateArguments.at(Number(index)) ?? this.fail()));
    const name = spell(this.entityName(signature));
    if (this.done || this.peek() === "E") return resolve(name);
    const result = signature.isTemplate && signature.hasResult ? this.type() : undefined;
    const parameters = this.parameters(/^[EQ]?$/);
    const requires = this.eat("Q") ? ` requires ${this.constraint()}` : "";
    const before = result ? `${result.left}${result.right ? "" : " "}` : "";
    return resolve(`${before}${name}(${list(parameters)})${result?.right ?? ""}${signature.qualifiers}${requires}`);
  }

  private specialName(): string {
    const code = this.take(2);
    if (code === "TA") return `template parameter object for ${spell(this.templateArgument())}`;
    if (code === "GI") return `initializer for module ${this.moduleName()}`;
    if (code === "TC") {
      const [whole, , part] = [this.type(), this.match(/\d+_/y), this.type()];
      return `construction vtable for ${spell(part)}-in-${spell(whole)}`;
    }
    const [text, of] = SPECIAL_NAMES[code] ?? this.fail();
    if (of === "type") return `${text} ${spell(this.type())}`;
    if (of === "name") {
      const name = this.entityName();
      if (code === "GR") this.match(/[\dA-Z]*_/y);
      return `${text} ${spell(name)}`;
    }
    // The offsets by which a thunk adjusts `this`.
    this.match(code === "GT" ? /[tn]/y : /([hv]?n?\d+_)+/y);
    return `${text} ${this.encoding()}`;
  }

  private entityName(signature?: Signature): Text {
    if (this.eat("N")) return this.nestedName(signature);
    if (this.eat("Z")) return this.nested(() => this.localName(signature));
    if (this.peek() === "S" && this.peek(2) !== "St") return this.withArguments(this.substitution(), signature);
    const name = this.unqualifiedName(this.eat("St") ? STD : undefined, signature);
    return this.peek() === "I" ? this.withArguments(this.remember(name), signature) : name;
  }

  private nestedName(signature?: Signature): Text {
    const qualifiers = this.qualifiers() + this.referenceQualifier();
    if (signature) signature.qualifiers = qualifiers;
    let name: Text | undefined;
    while (!this.eat("E")) {
      if (signature) signature.isTemplate = false;
      if (this.peek() === "S") {
        name = this.eat("St") ? STD : this.substitution();
        continue;
      }
      if (this.peek() === "I") name = this.withArguments(name ?? this.fail(), signature);
      else if (this.peek() === "T") name = this.templateParameter();
      else if (/D[tT]/.test(this.peek(2))) name = this.newType();
      else name = this.unqualifiedName(name, signature);
      if (this.peek() !== "E") this.remember(name);
      // What follows is in the initializer of this member.
      this.eat("M");
    }
    return name ?? this.fail();
  }

  private localName(signature?: Signature): Text {
    const scope = plain(this.ended(this.encoding()));
    // Of a default argument.
    this.match(/d\d*_/y);
    const name = this.eat("s") ? plain("string literal") : this.entityName(signature);
    // Tells apart the entities of one name in a function.
    this.match(/__\d+_|_\d|\d+$/y);
    return scoped(scope, name);
  }

  private unqualifiedName(scope: Text | undefined, signature?: Signature): Text {
    if (signature) signature.hasResult = true;
    // Internal linkage.
    this.eat("L");
    let name: Text;
    if (/\d/.test(this.peek())) name = this.sourceName();
    else if (this.peek() === "U") name = this.unnamedType();
    else if (this.eat("DC")) name = plain(`[${list(this.until("E", () => this.sourceName()))}]`);
    else if (/[CD]/.test(this.peek())) {
      const code = this.match(/CI?\d|D\d/y) || this.fail();
      if (code.startsWith("CI")) this.entityName();
      if (signature) signature.hasResult = false;
      name = plain(`${code.startsWith("D") ? "~" : ""}${scope?.base ?? ""}`);
    } else name = this.operatorName(signature);
    while (this.eat("B")) name = plain(`${spell(name)}[abi:${spell(this.sourceName())}]`, name.base);
    return scope ? scoped(scope, name) : name;
  }

  /** Empty outside a module. */
  private moduleName(): string {
    let name = "";
    while (this.eat("W")) name += `${this.eat("P") ? ":" : name && "."}${spell(this.sourceName())}`;
    return name;
  }

  private unnamedType(): Text {
    const count = (): string => (this.match(/\d*_/y) || this.fail()).slice(0, -1);
    if (this.eat("Ut")) return plain(`'unnamed${count()}'`);
    this.expect("Ul");
    const outer = this.lambdaParameters;
    this.lambdaParameters = [];
    const signature = this.inside("lambda", () => {
      const declared = this.parameterDeclarations(this.lambdaParameters);
      return `${declared && `<${declared}>`}(${list(this.ended(this.parameters(/E/)))})`;
    });
    this.lambdaParameters = outer;
    return plain(`'lambda${count()}'${signature}`);
  }

  private parameterDeclarations(names: string[]): string {
    const declared = [];
    for (let next; (next = this.parameterDeclaration(names));) declared.push(next);
    return declared.join(", ");
  }

  /** Empty unless the declaration of a template parameter is next. Its name is added to `names`. */
  private parameterDeclaration(names: string[], dots = ""): string {
    const invent = (kind: keyof CxxParser["invented"]): string => {
      const earlier = this.within === "lambda" ? this.invented[kind]++ : 0;
      const name = `${kind}${earlier ? earlier - 1 : ""}`;
      names.push(name);
      return dots + name;
    };
    switch (this.match(/T[ynptk]/y)) {
      case "Ty":
        return `typename ${invent("$T")}`;
      case "Tk":
        return `${spell(this.entityName())} ${invent("$T")}`;
      case "Tn": {
        const [name, { left, right }] = [invent("$N"), this.type()];
        return `${left}${right ? "" : " "}${name}${right}`;
      }
      case "Tt": {
        const name = invent("$TT");
        return `template<${this.ended(this.nested(() => this.parameterDeclarations([])))}> typename ${name}`;
      }
      case "Tp":
        return this.nested(() => this.parameterDeclaration(names, "...")) || this.fail();
    }
    return "";
  }

  /** A type that later parts of the name may refer to. */
  private newType(): Text {
    const start = this.at;
    const qualifiers = this.qualifiers();
    if (/^(F|D[oOw])/.test(this.peek(2))) return this.functionType(qualifiers);
    const around = (build: (type: Text) => Text): Text => combine([this.type()], build);
    if (qualifiers) return around((type) => qualified(type, qualifiers));
    switch (this.match(/D[ptTv]|T[sue]|[PROCGAMu]|U(?=\d)/y)) {
      case "P":
        return around((type) => pointerTo(type, "*"));
      case "R":
        return around((type) => referenceTo(type, "&"));
      case "O":
        return around((type) => referenceTo(type, "&&"));
      case "C":
        return around((type) => qualified(type, " complex"));
      case "G":
        return around((type) => qualified(type, " imaginary"));
      case "M":
        return combine([this.type(), this.type()], (owner, member) => memberPointerTo(member, owner));
      case "A":
        return combine([this.dimension(), this.type()], (size, type) => arrayOf(type, spell(size)));
      case "Dv":
        return combine([this.dimension(), this.type()], (size, type) => plain(`${spell(type)} vector[${spell(size)}]`));
      case "Dp":
        return expand(this.type());
      case "Dt":
      case "DT":
        return combine([this.ended(expression(this))], (inner) => plain(`decltype(${spell(inner)})`));
      case "U":
        return combine([this.withArguments(this.sourceName()), this.type()], (word, type) =>
          qualified(type, ` ${spell(word)}`),
        );
      case "u": {
        const name = this.sourceName();
        if (!this.eat("I")) return name;
        return combine(
          this.until("E", () => this.templateArgument()),
          (...args) => plain(`${spell(name)}(${list(args)})`),
        );
      }
    }
    if (this.at > start || this.peek() !== "T") return this.entityName();
    const parameter = this.templateParameter();
    return this.takesArguments() ? this.withArguments(this.remember(parameter)) : parameter;
  }

  private functionType(qualifiers: string): Text {
    let exceptions = this.eat("Do") ? " noexcept" : "";
    if (this.eat("DO")) exceptions = ` noexcept(${spell(this.ended(expression(this)))})`;
    if (this.eat("Dw")) exceptions = ` throw(${list(this.until("E", () => this.type()))})`;
    if (!this.match(/FY?/y)) this.fail();
    const types = [this.type(), ...this.parameters(/^[RO]?E/, 2)];
    const after = qualifiers + this.ended(this.referenceQualifier()) + exceptions;
    return combine(types, (result, ...parameters) => functionOf(result, parameters, after));
  }

  /** Types, until the next `length` characters match `end`. */
  private parameters(end: RegExp, length = 1): Text[] {
    if (this.eat("v")) return [];
    const types = [];
    while (!end.test(this.peek(length))) types.push(this.type());
    return types;
  }

  private constraint(): string {
    return spell(this.inside("constraint", () => expression(this)));
  }

  private dimension(): Text {
    const size = /[\d_]/.test(this.peek()) ? plain(this.match(/\d*/y)) : expression(this);
    this.expect("_");
    return size;
  }

  private qualifiers(): string {
    const [restrict, volatile, constant] = [this.eat("r"), this.eat("V"), this.eat("K")];
    return (constant ? " const" : "") + (volatile ? " volatile" : "") + (restrict ? " restrict" : "");
  }

  private referenceQualifier(): string {
    return this.eat("R") ? " &" : this.eat("O") ? " &&" : "";
  }

  private substitution(): Text {
    this.expect("S");
    const abbreviation = ABBREVIATIONS[this.peek()];
    if (abbreviation) {
      this.take();
      const [name, full = name] = abbreviation;
      return plain(`std::${/[CD]\d/.test(this.peek(2)) ? full : name}`, full.replace(/<.*/, ""));
    }
    const digits = (this.match(/[\dA-Z]*_/y) || this.fail()).slice(0, -1);
    return this.substitutions.at(digits ? parseInt(digits, 36) + 1 : 0) ?? this.fail();
  }

  /** Arguments after the type of a conversion are those of the operator. */
  private takesArguments(): boolean {
    return this.peek() === "I" && !(this.within === "conversion" && /T\d*_$/.test(this.name.slice(0, this.at)));
  }

  private inside<Result>(within: CxxParser["within"], read: () => Result): Result {
    const outer = this.within;
    this.within = within ?? outer;
    const result = read();
    this.within = outer;
    return result;
  }

  private remember(text: Text): Text {
    this.bounded(text.each ? list(text.each) : spell(text));
    this.substitutions.push(text);
    return text;
  }
}
