// The corpus's vectors. Each model has its own, kept by the hash of their text, so that no text is embedded twice.
import { z } from "zod";
import type { Lake } from "../../lake/lake.js";
import { Engine, parquetFiles } from "../../lake/sql/engine.js";
import { localFiles } from "../../lake/sql/local-files.js";
import { emptyTable } from "../../lake/tables/columns.js";
import { currentAmong, partsOf, readManifest, writePart } from "../store.js";

const INDEX = "corpus/vectors.json";
export const VECTOR_COLUMNS = { key: "VARCHAR", vector: "FLOAT[]" };

const indexSchema = z.object({
  /** Rises with every change, and names the next file. */
  version: z.int(),
  /** The one that searches use. */
  current: z.string().optional(),
  /** Set from a change of model until local screens have been told of it. */
  screensLag: z.boolean().optional(),
  models: z.array(z.object({ name: z.string(), dimensions: z.int(), files: z.array(z.int()) })),
});

export type VectorIndex = z.infer<typeof indexSchema>;

export const readVectorIndex = async (lake: Lake): Promise<VectorIndex> =>
  (await lake.records.read(INDEX, indexSchema)) ?? { version: 0, models: [] };

export const vectorFileKey = (file: number): string => `corpus/vectors/${file}.segment`;

export async function vectorsOf(engine: Engine, lake: Lake, { models }: VectorIndex, name: string): Promise<string> {
  const files = models.find((model) => model.name === name)?.files ?? [];
  return files.length > 0
    ? parquetFiles(await localFiles(engine, lake, files.map(vectorFileKey)))
    : emptyTable(VECTOR_COLUMNS);
}

/** A chunk is embedded under its document's title, which often names its subject. */
export const EMBEDDED_TEXT = "headline || chr(10) || chunk_text";

/** The `text` and `key` of each chunk that a search can find. */
export async function textsOf(engine: Engine, lake: Lake): Promise<string> {
  const { segments } = await readManifest(lake);
  const documents = await partsOf(engine, lake, segments, "documents");
  return `(SELECT ${EMBEDDED_TEXT} AS text, md5(text) AS key FROM ${await partsOf(engine, lake, segments, "chunks")} AS chunks
    JOIN ${documents} AS documents USING (document) SEMI JOIN ${currentAmong(documents)} USING (document))`;
}

/** One change at a time, so that two commands do not embed the same text. */
export function changingVectors<T>(lake: Lake, work: (engine: Engine) => Promise<T>): Promise<T> {
  const options = { scratch: lake.scratch, memoryLimit: "1GB", threads: 2, unordered: true };
  return lake.locked("corpus/vectors.lock", () => Engine.use(options, work));
}

/** Stores the selected vectors as a file. With `replaces`, it takes the place of the model's others. */
export async function storeVectors(
  engine: Engine,
  lake: Lake,
  model: { name: string; dimensions: number },
  select: string,
  { replaces = false } = {},
): Promise<void> {
  const index = await readVectorIndex(lake);
  const version = index.version + 1;
  const older = index.models.find(({ name }) => name === model.name)?.files ?? [];
  await writePart(engine, lake, vectorFileKey(version), select);
  const changed = { ...model, files: replaces ? [version] : [...older, version] };
  await lake.records.write(INDEX, {
    ...index,
    version,
    models: [...index.models.filter(({ name }) => name !== model.name), changed],
  });
  if (replaces) for (const file of older) await lake.files.remove(vectorFileKey(file));
}

export async function chooseModel(lake: Lake, current: string, { screensLag = false } = {}): Promise<void> {
  const index = await readVectorIndex(lake);
  await lake.records.write(INDEX, { ...index, version: index.version + 1, current, screensLag });
}

/** Makes one file of each model's vectors, without those of texts that are gone. */
export async function tidyVectors(engine: Engine, lake: Lake): Promise<void> {
  const index = await readVectorIndex(lake);
  for (const model of index.models) {
    const [vectors, texts] = [await vectorsOf(engine, lake, index, model.name), await textsOf(engine, lake)];
    const both = (join: string): string => `FROM ${vectors} AS vectors ${join} JOIN ${texts} USING (key)`;
    const isTidy = model.files.length <= 1 && (await engine.rows(`SELECT 1 ${both("ANTI")} LIMIT 1`)).length === 0;
    if (!isTidy) await storeVectors(engine, lake, model, both("SEMI"), { replaces: true });
  }
}
