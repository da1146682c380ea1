import type { z } from "zod";
import { codeOf } from "../input/errors.js";
import { readJson, replaceJson } from "./files.js";
import { withLock } from "./lock.js";

/** A small state that callers change one at a time. */
export interface Shared<T> {
  read(): T;
  /** `change` alters the state in place. */
  update<R>(change: (state: T) => R): Promise<R>;
}

export function sharedInMemory<T>(state: T): Shared<T> {
  return { read: () => state, update: async (change) => change(state) };
}

/** Shared by all processes that see the file. It changes too often to be flushed, so a power cut can reset it. */
export function sharedInFile<T>(path: string, schema: z.ZodType<T>): Shared<T> {
  const read = (): T => {
    try {
      return readJson(path, schema) ?? schema.parse({});
    } catch (error) {
      if (codeOf(error) === undefined) return schema.parse({});
      throw error;
    }
  };
  const update = <R>(change: (state: T) => R): Promise<R> =>
    withLock(`${path}.lock`, () => {
      const state = read();
      const before = JSON.stringify(state);
      const result = change(state);
      if (JSON.stringify(state) !== before) replaceJson(path, state, { flush: false });
      return result;
    });
  return { read, update };
}
