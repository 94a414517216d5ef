/** A fault in what the user gave us. Its message names the cause and is fit to show as it is. */
export class UserError extends Error {
  override name = "UserError";
}
