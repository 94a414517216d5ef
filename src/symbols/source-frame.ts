/** A line of source, in a function that may have been inlined. */
export interface SourceFrame {
  /** Demangled. */
  readonly function: string;
  readonly file: string;
  /** 0 where the compiler ties the code to no one line. */
  readonly line: number;
}
