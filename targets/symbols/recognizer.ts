/**
 * Finds out which files are mapped where, knowing nothing of the kernel: it compares pages of memory with the code of the
 * files that it has. An answer depends only on the machine's state, so it is the same in a replay. To place an address, it
 * tries that address's page and the page at `pc`. Data, and code that has not been paged in, belong to a file whose code is
 * on some other page, so it then tries all the pages that the process may run.
 */
import type { Hart } from "../../src/hart/hart.js";
import type { Machine } from "../../src/machine/machine.js";
import { pageOf } from "../../src/spec/bits.js";
import { attempt } from "../../src/symbols/attempt.js";
import { type Mapping, mappingOf, type ObjectFile } from "../../src/symbols/object-file.js";
import { zlib } from "../../src/loader/unpack.js";
import { CodeIndex } from "./code-index.js";
import { processCode, readPage, runnerOf } from "./pages.js";
import type { Search } from "./search.js";

/** A process's code is as it was linked, but a kernel patches its own. */
const LIKENESS = { process: 1, system: 0.85 };
/** Of all files together. */
const MOST_CODE = 512 * 2 ** 20;
const MOST_STRANGERS = 65536;

/** What is known of one hart's address space at one step. */
interface Survey {
  readonly key: string;
  readonly found: Mapping[];
  readonly tried: Set<bigint>;
  complete: boolean;
  lookedAgain: boolean;
}

export class Recognizer {
  private readonly indexes = new WeakMap<ObjectFile, CodeIndex | undefined>();
  private readonly surveys = new Map<Hart, Survey>();
  /** The checksums of pages that no file had. Only a new one is a reason to look into the shared folders again. */
  private readonly strangers = new Set<number>();
  private room = MOST_CODE;

  constructor(
    private readonly machine: Machine,
    private readonly loaded: readonly Mapping[],
    private readonly search: Search,
  ) {}

  at(hart: Hart, address: bigint): Mapping | undefined {
    return this.near(hart, address) ?? mappingOf(this.all(hart), address);
  }

  /** As far as the address's page and the page at `pc` tell. */
  near(hart: Hart, address: bigint): Mapping | undefined {
    const survey = this.surveyOf(hart);
    this.tryPage(hart, survey, pageOf(address));
    if (!mappingOf(survey.found, address)) this.tryPage(hart, survey, pageOf(hart.pc));
    return mappingOf(survey.found, address);
  }

  all(hart: Hart): Mapping[] {
    const survey = this.surveyOf(hart);
    if (!survey.complete) {
      const pages = [pageOf(hart.pc), ...(this.search.isEmpty ? [] : processCode(hart))];
      for (const page of pages) this.tryPage(hart, survey, page);
      survey.complete = true;
    }
    return survey.found;
  }

  private surveyOf(hart: Hart): Survey {
    // A debugger can change the address space without a step.
    const key = [this.machine.steps, hart.mode, hart.pc, hart.csr.satp, hart.csr.vsatp].join();
    let survey = this.surveys.get(hart);
    if (survey?.key !== key) {
      survey = { key, found: [], tried: new Set(), complete: false, lookedAgain: false };
      this.surveys.set(hart, survey);
    }
    return survey;
  }

  private tryPage(hart: Hart, survey: Survey, page: bigint): void {
    if (survey.tried.has(page) || mappingOf([...this.loaded, ...survey.found], page)) return;
    survey.tried.add(page);
    const runner = runnerOf(hart, page);
    const bytes = runner && readPage(hart, page);
    if (!bytes) return;

    const findIn = (files: Iterable<ObjectFile>): Mapping | undefined => {
      for (const file of files) {
        const bias = attempt(() =>
          this.indexOf(file)?.biasOf(page, bytes, (at) => readPage(hart, at), LIKENESS[runner]),
        );
        if (bias !== undefined) return { file, bias };
      }
      return undefined;
    };
    const mapping =
      findIn(runner === "process" ? this.search.all() : this.search.named) ??
      findIn(this.loaded.map(({ file }) => file)) ??
      (runner === "process" ? findIn(this.newFiles(survey, bytes)) : undefined);
    const same = ({ file, bias }: Mapping): boolean =>
      bias === mapping?.bias && (file.path ?? file) === (mapping.file.path ?? mapping.file);
    if (mapping && ![...this.loaded, ...survey.found].some(same)) survey.found.push(mapping);
  }

  private newFiles(survey: Survey, page: Uint8Array): ObjectFile[] {
    if (this.search.isEmpty) return [];
    if (this.strangers.size === MOST_STRANGERS) this.strangers.clear();
    const known = this.strangers.size === this.strangers.add(zlib().crc32(page)).size;
    if (known || survey.lookedAgain) return [];
    survey.lookedAgain = true;
    return this.search.lookAgain();
  }

  private indexOf(file: ObjectFile): CodeIndex | undefined {
    if (!this.indexes.has(file)) {
      const elf = file.elf();
      const index = elf && attempt(() => new CodeIndex(elf, this.room));
      this.room -= index?.size ?? 0;
      this.indexes.set(file, index);
    }
    return this.indexes.get(file);
  }
}
