// A night reads its screen's ledger and runs a dozen times, and checking them takes far longer than reading them.
import type { ScreenFolder } from "../screens.js";

/**
 * Makes a function that turns a folder's records, given as texts by name, into values. It converts a text only if it
 * differs from the last time, so a record that is changed, damaged or deleted shows at once. Callers share the values,
 * and must not change them.
 */
export function convertingOnce<T>(
  convert: (screen: ScreenFolder, name: string, text: string) => T | Promise<T>,
): (screen: ScreenFolder, texts: ReadonlyMap<string, string>) => Promise<T[]> {
  type Converted = Map<string, { text: string; value: T }>;
  const lastTime = new WeakMap<ScreenFolder, Converted>();
  return async (screen, texts) => {
    const before = lastTime.get(screen);
    const now: Converted = new Map();
    for (const [name, text] of texts) {
      const known = before?.get(name);
      now.set(name, known?.text === text ? known : { text, value: await convert(screen, name, text) });
    }
    lastTime.set(screen, now);
    return [...now.values()].map(({ value }) => value);
  };
}
