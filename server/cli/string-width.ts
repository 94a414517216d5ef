/**
 * Takes the place of yargs' `string-width` in the bundle. That package's Unicode tables cost as much time as Node's own
 * start-up, and all that it would measure is our help text, which is ASCII.
 */
export default function stringWidth(text: string): number {
  return text.length;
}
