import { describe, expect, test } from "vitest";
import { blameText } from "../../../targets/blame/text.js";
import { scratchDir } from "../../support/cli.js";
import { answerOf, blameOf, bugsFor, type Build, build, INNOCENT, type Program } from "./corpus.js";

/** Holds the answer to each program in one build. */
export function describeCorpus(how: Build) {
  describe(`${how.gcc ? "GCC" : "clang"} ${how.level}, CFI ${how.cfi}${how.guard ? ", the guard" : ""}`, () => {
    test.each(bugsFor(how))("$name is a $cause", (bug) => {
      expectRight(bug, blameOf(bug, build(bug, how, scratchDir()), how.guard));
    });

    test.each(how.cfi === "ratified" ? INNOCENT : [])("in $name, nothing is blamed", (program) => {
      const found = blameOf(program, build(program, how, scratchDir()));
      expect(found.culprit, blameText(found)).toBeUndefined();
    });
  });
}

export function expectRight(bug: Program, found: ReturnType<typeof blameOf>) {
  expect(answerOf(bug, found), blameText(found)).toEqual({ cause: bug.cause, line: bug.lineOf("BUG") });
  if (bug.lineOf("SETTER")) expect(found.setter?.pc.source?.[0].line).toBe(bug.lineOf("SETTER"));
}
