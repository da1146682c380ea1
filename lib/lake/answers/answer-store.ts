// A model's answers, kept for the whole lake under what was asked. An answer set is those of one
// model under one set of instructions.
// New answers go into small records as they arrive, and are packed into Parquet at the end of a round.
import { z } from "zod";
import { inGroups } from "../../basics/shared.js";
import { randomId } from "../../storage/files.js";
import { ignoreDamage } from "../../storage/json.js";
import { lock } from "../../storage/storage.js";
import type { Lake } from "../lake.js";
import { Engine, literal, PARQUET, parquetFiles } from "../sql/engine.js";
import { localFile, storeFile } from "../sql/local-files.js";
import { soundAmong } from "../sql/sound.js";
import { rowSource } from "../tables/columns.js";

const MOST_SEGMENTS = 16;
const COLUMNS = { key: "VARCHAR", answer: "VARCHAR" };

const entries = z.array(z.object({ key: z.string(), answer: z.string() }));
type Entry = z.infer<typeof entries>[number];

function keySource(engine: Engine, keys: readonly string[]): string {
  const rows = keys.map((key) => ({ key }));
  return rowSource(engine, { key: "VARCHAR" }, rows);
}

export async function answerSets({ records, files }: Lake): Promise<string[]> {
  return [...new Set([...(await records.list("answers")), ...(await files.folders("answers"))])];
}

export class AnswerStore {
  readonly #folder: string;
  /** What the records hold. */
  #unpacked: Entry[] | undefined;
  readonly #write = inGroups(async (group: Entry[]): Promise<undefined[]> => {
    await this.lake.records.create(`${this.#folder}/new/${randomId(10)}.json`, group);
    this.#unpacked?.push(...group);
    return [];
  });

  /** For reading only, unless it comes from `locked`. */
  constructor(
    private readonly lake: Lake,
    answerSet: string,
  ) {
    this.#folder = `answers/${answerSet}`;
  }

  /** One round of an answer set runs at a time, so that two runs never pay for the same question. */
  static async locked<T>(
    lake: Lake,
    answerSet: string,
    signal: AbortSignal,
    work: (store: AnswerStore) => Promise<T>,
  ): Promise<T> {
    const store = new AnswerStore(lake, answerSet);
    const held = await lock(lake.storage, `${store.#folder}/round.lock`, { signal });
    try {
      return await held.guard(async () => {
        const result = await work(store);
        await store.#pack();
        return result;
      });
    } finally {
      await held.release();
    }
  }

  async hasAny(): Promise<boolean> {
    return (await this.#readUnpacked()).length > 0 || (await this.#segments()).length > 0;
  }

  async find(keys: readonly string[]): Promise<Map<string, unknown>> {
    const wanted = new Set(keys);
    const found = (await this.#readUnpacked()).filter(({ key }) => wanted.has(key));
    const packed = await this.#withEngine(async (engine) => {
      const paths = await this.#pathsOf(engine, await this.#segments());
      const findIn = async (files: string[]): Promise<Entry[]> =>
        files.length > 0
          ? engine.rows(`FROM ${parquetFiles(files)} SEMI JOIN ${keySource(engine, keys)} USING (key)`)
          : [];
      // A damaged segment's questions are asked again if they come up, and it stays for `verify` to name.
      return findIn(paths).catch(async () => findIn(await soundAmong(engine, paths)));
    });
    return new Map([...packed, ...found].map(({ key, answer }) => [key, JSON.parse(answer)]));
  }

  keep(key: string, answer: unknown): Promise<void> {
    return this.#write({ key, answer: JSON.stringify(answer) });
  }

  /** Returns how many of them were there. The caller holds the lock, and may repeat this after a crash. */
  forget(keys: readonly string[]): Promise<number> {
    return this.#withEngine((engine) => this.remove(engine, keySource(engine, keys)));
  }

  /** What to select every `key` and `answer` from. */
  async source(engine: Engine): Promise<string> {
    const unpacked = rowSource(engine, COLUMNS, await this.#readUnpacked());
    const paths = await this.#pathsOf(engine, await this.#segments());
    return paths.length > 0 ? `(FROM ${unpacked} UNION ALL FROM ${parquetFiles(paths)})` : unpacked;
  }

  /** `keys` is what to select a column `key` from. */
  async count(engine: Engine, keys: string): Promise<number> {
    const found = `${await this.source(engine)} AS answers SEMI JOIN ${keys} AS wanted USING (key)`;
    return (await engine.rows<{ keys: number }>(`SELECT count(DISTINCT key) AS keys FROM ${found}`))[0]?.keys ?? 0;
  }

  /** Like `forget`. Only the segments that hold one of the keys are written anew. */
  async remove(engine: Engine, keys: string): Promise<number> {
    await this.#pack();
    // A crash can leave half-written records, which are not listed and so were not packed.
    await this.lake.records.remove(`${this.#folder}/new`);
    const found = await this.count(engine, keys);
    for (const segment of found > 0 ? await this.#segments() : []) {
      const answers = `${parquetFiles(await this.#pathsOf(engine, [segment]))} AS answers`;
      const those = (join: "SEMI" | "ANTI"): string => `FROM ${answers} ${join} JOIN ${keys} AS unwanted USING (key)`;
      const hasAny = async (query: string): Promise<boolean> => (await engine.rows(`${query} LIMIT 1`)).length > 0;
      if (!(await hasAny(those("SEMI")))) continue;
      if (await hasAny(those("ANTI"))) await this.#addSegment(engine, those("ANTI"));
      await this.lake.files.remove(segment);
    }
    return found;
  }

  async #readUnpacked(): Promise<Entry[]> {
    const { records } = this.lake;
    const folder = `${this.#folder}/new`;
    const readEach = async (): Promise<Entry[][]> => {
      const names = await records.list(folder);
      return Promise.all(
        names.map(async (name) => (await records.read(`${folder}/${name}`, entries).catch(ignoreDamage)) ?? []),
      );
    };
    this.#unpacked ??= (await records.readAll(folder, entries).catch(readEach)).flat();
    return this.#unpacked;
  }

  /** Their keys, the smallest first. */
  async #segments(): Promise<string[]> {
    const files = (await this.lake.files.list(this.#folder)).filter(({ name }) => name.endsWith(".segment"));
    return files.sort((a, b) => a.size - b.size).map(({ name }) => `${this.#folder}/${name}`);
  }

  async #pathsOf(engine: Engine, keys: readonly string[]): Promise<string[]> {
    const paths = await Promise.all(keys.map((key) => localFile(engine, this.lake, key)));
    return paths.filter((path) => path !== undefined);
  }

  /** The new file comes first. A crash before the removals leaves answers twice, which does no harm. */
  async #pack(): Promise<void> {
    const unpacked = await this.#readUnpacked();
    if (unpacked.length === 0) return;
    const segments = await this.#segments();
    const merged: string[] = [];
    await this.#withEngine(async (engine) => {
      for (const key of segments.length < MOST_SEGMENTS ? [] : segments.slice(0, MOST_SEGMENTS / 2))
        if ((await soundAmong(engine, await this.#pathsOf(engine, [key]))).length > 0) merged.push(key);
      const paths = await this.#pathsOf(engine, merged);
      const older = paths.length > 0 ? `UNION ALL FROM ${parquetFiles(paths)}` : "";
      await this.#addSegment(engine, `FROM ${rowSource(engine, COLUMNS, unpacked)} ${older}`);
    });
    await this.lake.records.remove(`${this.#folder}/new`);
    this.#unpacked = [];
    for (const key of merged) await this.lake.files.remove(key);
  }

  async #addSegment(engine: Engine, query: string): Promise<void> {
    const path = engine.scratch.path();
    await engine.run(`COPY (${query}) TO ${literal(path)} (${PARQUET})`);
    await storeFile(engine, this.lake, path, `${this.#folder}/${randomId()}.segment`);
  }

  #withEngine<T>(work: (engine: Engine) => Promise<T>): Promise<T> {
    return Engine.use({ scratch: this.lake.scratch, threads: 1, unordered: true, keepsFreed: "1MB" }, work);
  }
}
