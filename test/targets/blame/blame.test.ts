import { describe, expect, test } from "vitest";
import { toLittleEndian } from "../../../src/spec/bits.js";
import { csrTable } from "../../../src/hart/csrs/table.js";
import { History } from "../../../src/history/history.js";
import { finish } from "../../../src/history/travel.js";
import { blame } from "../../../targets/blame/blame.js";
import { blameText } from "../../../targets/blame/text.js";
import { Board } from "../../../targets/board/board.js";
import { digestOf } from "../../support/digest.js";
import { BUILDS, CAUSES, DRAFT_PADS } from "./cases.js";

describe.each(BUILDS)("$cfi, RV$xlen", ({ cfi, xlen, program }) => {
  function start(name: string, budget = 64 << 20) {
    const { machine, symbols } = new Board({
      program: program(),
      cfi,
      memory: 8,
      harts: name === "other_hart" ? 2 : 1,
    });
    const at = (symbol: string) => symbols.addressOf(symbol)!;
    const pointer = (value: bigint) => toLittleEndian(value, xlen / 8);
    const history = new History(machine, budget);
    history.apply({ kind: "memory", address: at("chosen"), bytes: pointer(at(name)) });
    history.apply({ kind: "console", bytes: Buffer.from("AAA") });
    if (name === "other_hart") history.apply({ kind: "register", hart: 1, file: "pc", value: at("second_hart") });
    if (cfi === "draft" && name.endsWith("pointer")) {
      const csr = csrTable(xlen, machine.dialect).find(({ name }) => name === (xlen === 64 ? "menvcfg" : "menvcfgh"))!;
      history.apply({
        kind: "register",
        hart: 0,
        file: "csr",
        index: csr.number,
        value: DRAFT_PADS >> BigInt(64 - xlen),
      });
    }

    function run() {
      for (;;) {
        const stop = history.run(10_000, { breakpoint: () => true, trap: (_, trap) => trap.violation !== undefined });
        if (stop.kind !== "budget") return stop;
        expect(machine.steps).toBeLessThan(10_000_000);
      }
    }
    function runTo(symbol: string) {
      machine.breakpoints.add(at(symbol));
      expect(run().kind).toBe("breakpoint");
      machine.breakpoints.clear();
    }
    function investigation(changes = {}) {
      const stop = run();
      if (stop.kind !== "trap") throw new Error(`no violation, but ${stop.kind}`);
      return blame(history, stop.hart, { ...stop.trap.violation!, ...changes }, symbols);
    }
    return {
      machine,
      history,
      hart: machine.harts[0],
      at,
      pointer,
      runTo,
      investigation,
      explain: () => finish(investigation()),
    };
  }

  test.each(Object.entries(CAUSES))("%s is a %s", (name, cause) => {
    const { machine, at, investigation } = start(name);
    const travel = investigation();
    const before = digestOf(machine);
    const found = finish(travel);
    expect({ cause: found.cause, pc: found.culprit?.pc.address }, blameText(found)).toEqual({
      cause,
      pc: at(`${name}_culprit`),
    });
    expect(found.culprit?.hart).toBe(name === "other_hart" ? 1 : 0);
    expect(digestOf(machine)).toEqual(before);
  });

  test.each(["word_store", "overlapping_frame", "straddling_store", "computed_ra", "unsaved_ra"] as const)(
    "%s needs only the expected address, and no entry on a shadow stack",
    (name) => {
      const { at, investigation } = start(name);
      const found = finish(investigation({ slot: undefined }));
      expect([found.cause, found.culprit?.pc.address], blameText(found)).toEqual([CAUSES[name], at(`${name}_culprit`)]);
    },
  );

  test("a store comes with its values, its age and the shadow stack of its moment", () => {
    const { machine, hart, at, runTo, explain } = start("word_store");
    runTo("word_store_culprit");
    const [step, slot] = [machine.steps, hart.x(10)];
    const { culprit, ...found } = explain();
    expect(found.slot).toBe(slot);
    expect(culprit).toMatchObject({ by: "instruction", step, stepsAgo: machine.steps - step });
    expect(culprit?.write).toMatchObject({
      address: slot,
      size: xlen / 8,
      old: { symbol: "main" },
      new: { address: at("gadget") },
    });
    expect(culprit?.shadowStack.map(({ symbol }) => symbol)).toEqual(["word_store", "main", "supervisor_start"]);
  });

  test("a copy byte by byte shows the whole change, and its leaf's caller", () => {
    const { culprit } = start("byte_stores").explain();
    expect(culprit?.write).toMatchObject({
      size: 1,
      stores: xlen / 8,
      old: { symbol: "main" },
      new: { symbol: "gadget" },
    });
    expect(culprit?.link.symbol).toBe("byte_stores");
  });

  test("an alias of the shadow stack is named as one", () => {
    expect(blameText(start("aliased_shadow").explain())).toMatch(/written through an alias[^]*\(physical 0x801/);
  });

  test("skipped frames are counted", () => {
    expect(start("skipped").explain().summary).toMatch(/^2 frames skipped/);
  });

  test("a landing-pad fault names its jump", () => {
    const { at, explain } = start("bad_pointer");
    expect(explain()).toMatchObject({ jump: { address: at("bad_pointer_jump") }, slot: at("pointer") });
  });

  test.each([
    ["initial_pointer", "pointer-constant", undefined],
    ["extra_pop", "unknown", undefined],
    ["forgotten", "out-of-history", 32 << 10],
    ["word_store", "out-of-history", 0],
  ])("%s is %s, and nothing is blamed", (name, cause, budget) => {
    expect(start(name, budget).explain()).toMatchObject({ cause, culprit: undefined });
  });

  test("the debugger's own writes are blamed on it", () => {
    const memory = start("sound");
    memory.runTo("sound_body");
    memory.history.apply({ kind: "memory", address: memory.hart.x(2), bytes: memory.pointer(memory.at("gadget")) });
    expect(memory.explain()).toMatchObject({
      cause: "stray-store",
      culprit: { by: "debugger", write: { old: { symbol: "main" } } },
    });

    const ssp = start("sound");
    ssp.runTo("sound_body");
    ssp.history.apply({ kind: "register", hart: 0, file: "ssp", value: ssp.hart.ssp - 64n });
    expect(ssp.explain()).toMatchObject({ cause: "switched-ssp", culprit: { by: "debugger" } });

    const register = start("sound");
    register.runTo("leaf");
    register.runTo("sound_body");
    register.runTo("healthy");
    register.history.run(1);
    register.history.apply({ kind: "register", hart: 0, file: "x", index: 1, value: register.at("gadget") });
    expect(register.explain()).toMatchObject({ cause: "clobbered-register", culprit: { by: "debugger" } });
  });

  test("given up at any slice, it leaves the machine and the user's breakpoints as they were", () => {
    const { machine, at, investigation } = start("word_store");
    investigation();
    machine.breakpoints.add(at("main"));
    const before = digestOf(machine);
    for (let slices = 1, done = false; !done; slices *= 2) {
      const travel = investigation();
      for (let slice = 0; slice < slices && !done; slice++) done = travel.next().done === true;
      travel.return(undefined as never);
      expect(digestOf(machine)).toEqual(before);
      expect([[...machine.breakpoints], machine.watchpoints.size]).toEqual([[at("main")], 0]);
    }
  });

  if (cfi === "draft") {
    test("the register that holds the shadow copy can be the clobbered one", () => {
      const { at, explain } = start("clobbered_copy");
      expect(explain()).toMatchObject({
        cause: "clobbered-register",
        culprit: { pc: { address: at("clobbered_copy_culprit") } },
      });
    });
  }
});
