/** A word as the host's shell reads it. On Windows that is cmd.exe, which knows only double quotes, as paths have none. */
export function quoteForShell(word: string, platform: NodeJS.Platform = process.platform): string {
  if (platform === "win32") return /^[\w./:\\+-]+$/.test(word) ? word : `"${word}"`;
  return /^[\w./:@=+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
