import { setImmediate } from "node:timers/promises";
import { inGroupsOf } from "./lists.js";

/** Lets heartbeats through. */
export async function mapGently<From, To>(items: readonly From[], convert: (item: From) => To): Promise<To[]> {
  const converted: To[] = [];
  for (const group of inGroupsOf(items, 500)) {
    converted.push(...group.map(convert));
    await setImmediate();
  }
  return converted;
}
