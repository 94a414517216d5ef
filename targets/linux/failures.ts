import { Failure } from "../../src/host/errno.js";

/** Does `action`, and gives the failure that ends it early, if one does. */
export function failureOf(action: () => void): Failure | undefined {
  try {
    action();
    return undefined;
  } catch (thrown) {
    if (thrown instanceof Failure) return thrown;
    throw thrown;
  }
}
