// The vectors as a search uses them: in memory beside the chunks, and a question's own.
import { InputError } from "../../basics/errors.js";
import type { Lake } from "../../lake/lake.js";
import type { Engine } from "../../lake/sql/engine.js";
import { checkDimensions } from "./embed.js";
import { type EmbedderOptions, openEmbedder } from "./embedder.js";
import { EMBEDDED_TEXT, readVectorIndex, vectorsOf } from "./vectors.js";

const REMEMBERED_QUESTIONS = 100;

export class Meanings {
  readonly #loaded = new WeakMap<Engine, { version: number; missing: number }>();
  /** Also keeps a screen's counts and searches on the very same vector. */
  readonly #questions = new Map<string, number[]>();

  constructor(
    private readonly lake: Lake,
    private readonly options: EmbedderOptions,
  ) {}

  /** Fills the table `meanings`. `missing` counts the chunks that have no vector. */
  async load(engine: Engine): Promise<{ name: string; dimensions: number; missing: number }> {
    const index = await readVectorIndex(this.lake);
    const model = index.models.find(({ name }) => name === index.current);
    if (!model)
      throw new InputError(
        "Your documents have no vectors to search by meaning. Add them with `smart-batching ingest PATH --embed`.",
      );
    if (this.#loaded.get(engine)?.version !== index.version) {
      await engine.run(`CREATE OR REPLACE TABLE meanings AS SELECT keyed.* EXCLUDE (key), vector::FLOAT[${model.dimensions}] AS vector
        FROM ${await vectorsOf(engine, this.lake, index, model.name)} AS vectors JOIN (
          SELECT live.*, md5(${EMBEDDED_TEXT}) AS key FROM live JOIN chunks USING (chunk) JOIN documents ON documents.document = live.document
        ) AS keyed USING (key)`);
      const [{ missing = 0 } = {}] = await engine.rows<{ missing: number }>(
        "SELECT (SELECT count(*) FROM live) - count(*) AS missing FROM meanings",
      );
      this.#loaded.set(engine, { version: index.version, missing });
    }
    return { ...model, missing: this.#loaded.get(engine)?.missing ?? 0 };
  }

  async vectorOf(text: string, { name, dimensions }: { name: string; dimensions: number }): Promise<number[]> {
    const key = JSON.stringify([name, text]);
    const known = this.#questions.get(key);
    if (known) return known;
    const embedder = await openEmbedder(name, this.options);
    const [vector = []] = await embedder.embed([text]).finally(embedder.close);
    checkDimensions(name, vector, dimensions);
    if (this.#questions.size >= REMEMBERED_QUESTIONS) this.#questions.clear();
    this.#questions.set(key, vector);
    return vector;
  }
}
