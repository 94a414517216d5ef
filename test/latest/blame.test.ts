import { describeCorpus } from "../targets/blame/score.js";

// `npm test` has the ratified build at -O0.
describeCorpus({ cfi: "ratified", level: "-O2" });
for (const level of ["-O0", "-O2"]) {
  describeCorpus({ cfi: "ratified", level, gcc: "riscv64-unknown-elf-gcc" });
  describeCorpus({ cfi: "draft", level });
  describeCorpus({ cfi: "off", level });
}
for (const level of ["-O0", "-O2"]) describeCorpus({ cfi: "off", level, guard: true });
