// Records as checked JSON.
import type { z } from "zod";
import { messageOf } from "../basics/errors.js";
import type { Shared } from "../basics/shared.js";
import { isReadOnly } from "./files.js";
import type { Storage } from "./storage.js";

export class DamagedRecord extends Error {
  constructor(
    readonly where: string,
    cause: string,
  ) {
    super(`${where} is damaged (${cause}). Restore it from a backup.`);
  }
}

/** `where` names the record in the error. */
export function parseRecord<T>(text: string, schema: z.ZodType<T>, where: string): T {
  try {
    return schema.parse(JSON.parse(text));
  } catch (error) {
    const cause = messageOf(error).replace(/\s+/g, " ").slice(0, 200);
    throw new DamagedRecord(where, cause);
  }
}

/** For `catch`, where a damaged record counts as none. */
export function ignoreDamage(error: unknown): undefined {
  if (error instanceof DamagedRecord) return undefined;
  throw error;
}

/** Changes to shared states that the disk has refused, by the record's full name. */
const heldChanges = new Map<string, ((state: never) => unknown)[]>();

export class JsonRecords {
  constructor(private readonly storage: Storage) {}

  async read<T>(key: string, schema: z.ZodType<T>): Promise<T | undefined> {
    const text = await this.storage.records.read(key);
    return text === undefined ? undefined : this.parse(key, text, schema);
  }

  /** The records that lie directly in a folder. */
  async readAll<T>(folder: string, schema: z.ZodType<T>): Promise<T[]> {
    const texts = await this.storage.records.readAll(folder);
    return [...texts].map(([name, text]) => this.parse(`${folder}/${name}`, text, schema));
  }

  parse<T>(key: string, text: string, schema: z.ZodType<T>): T {
    return parseRecord(text, schema, `${this.storage.location}/${key}`);
  }

  async has(key: string): Promise<boolean> {
    return (await this.storage.records.read(key)) !== undefined;
  }

  list(folder: string): Promise<string[]> {
    return this.storage.records.list(folder);
  }

  write(key: string, value: unknown): Promise<void> {
    return this.storage.records.write(key, JSON.stringify(value));
  }

  /** Of several writers the first wins. Says whether that was this one. */
  create(key: string, value: unknown): Promise<boolean> {
    return this.storage.records.create(key, JSON.stringify(value));
  }

  remove(key: string): Promise<void> {
    return this.storage.records.remove(key);
  }

  /** A shared state of what was looked up for nothing. On a read-only lake, additions last as long as the process. */
  cache<T>(key: string, schema: z.ZodType<T>): Shared<T> {
    const { read, update, hold } = this.shared(key, schema);
    const updateOrHold = async <R>(change: (state: T) => R): Promise<R> => {
      try {
        return await update(change);
      } catch (error) {
        if (!isReadOnly(error)) throw error;
        const result = change(await read());
        hold?.(change);
        return result;
      }
    };
    return { read, update: updateOrHold };
  }

  /** A state that all processes share. It changes too often to be flushed, so a power cut can reset it. */
  shared<T>(key: string, schema: z.ZodType<T>): Shared<T> {
    const { records } = this.storage;
    const stateOf = (text = "{}"): T => {
      try {
        return schema.parse(JSON.parse(text));
      } catch {
        return schema.parse({});
      }
    };
    type Change = (state: T) => unknown;
    const name = `${this.storage.location}/${key}`;
    const held = (): Change[] => (heldChanges.get(name) ?? []) as Change[];
    const hold = (change: Change): void => void heldChanges.set(name, [...held(), change]);
    return {
      hold,
      async read() {
        const state = stateOf(await records.read(key));
        for (const change of held()) change(state);
        return state;
      },
      async update<R>(change: (state: T) => R): Promise<R> {
        let result: R | undefined;
        const taken: Change[] = [];
        const changeText = (text: string | undefined): string | undefined => {
          const state = stateOf(text);
          const before = JSON.stringify(state);
          taken.push(...held());
          heldChanges.delete(name);
          for (const earlier of taken) earlier(state);
          result = change(state);
          const after = JSON.stringify(state);
          return after === before ? undefined : after;
        };
        try {
          await records.update(key, changeText);
        } catch (error) {
          taken.forEach(hold);
          throw error;
        }
        return result as R;
      },
    };
  }
}
