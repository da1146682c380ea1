// A scene with a fetched screen and a stand-in model.
import { onTestFinished } from "vitest";
import { parseLabelSettings, startLabelling } from "../../client/answers/label-run.js";
import { MODEL, startModel } from "../../simulator/model/server.js";
import { scene } from "./scene.js";

export const LABELS = [
  { name: "Shortages", description: "A shortage of parts or a supplier's outage idles plants." },
  { name: "Tariffs", description: "Import tariffs or customs duties change profit." },
  { name: "Earnings", description: "Quarterly revenue, earnings or guidance change." },
];
export const MODEL_OPTIONS = { model: MODEL.name, modelPrice: [MODEL.price.input, MODEL.price.output] };
export const MODEL_FLAGS = ["--model", MODEL.name, "--model-price", "0.25,2", "--model-requests-per-minute", 600_000];

/** `model` has the stand-in's settings, and `fetch` the changes to the run, or false for none. The rest is `scene`'s. */
export async function modelScene({ model: settings = {}, fetch = {}, ...options } = {}) {
  const world = await scene({ chunks: 400, companies: 30, ...options });
  const model = await startModel(settings);
  onTestFinished(() => model.close());
  Object.assign(world.env, model.env);
  world.write("labels.json", JSON.stringify({ theme: "Business risks", labels: LABELS }));
  if (fetch) await world.run(fetch);

  return {
    ...world,
    model,
    labelArgs: (...more) => ["label", "test", "--labels", "labels.json", ...MODEL_FLAGS, "--json", ...more],
    /** A whole `label` in this process, without Temporal. */
    async label(changes = {}, extraEnv = {}) {
      const context = world.open(extraEnv);
      const given = {
        name: "test",
        labels: LABELS,
        ...MODEL_OPTIONS,
        modelRequestsPerMinute: 600_000,
        inProcess: true,
      };
      const handle = await startLabelling(context, parseLabelSettings({ ...given, ...changes }, String));
      return handle.result().finally(() => context.close());
    },
    /** From now on, collects what the model is asked. */
    recordPrompts() {
      const prompts = [];
      model.set({ intercept: (prompt) => void prompts.push(prompt) });
      return prompts;
    },
    /** Pairs of a chunk and a company, by what became of them. `unaccounted` have no row or gap, or more than one. */
    async tally(screen = "test") {
      const [counts] = await world.sql(`
        WITH pairs AS (SELECT DISTINCT screen, doc_id, chunk_index, entity_id FROM chunk_entities WHERE screen = '${screen}'),
          found AS (SELECT screen, doc_id, chunk_index, entity_id, 1 AS is_row FROM labels
            UNION ALL SELECT screen, doc_id, chunk_index, entity_id, 0 FROM label_gaps),
          each AS (SELECT count(is_row) AS n, max(is_row) AS is_row
            FROM pairs LEFT JOIN found USING (screen, doc_id, chunk_index, entity_id) GROUP BY doc_id, chunk_index, entity_id)
        SELECT count(*) AS pairs, count(*) FILTER (is_row = 1) AS rows, count(*) FILTER (is_row = 0) AS gaps,
          count(*) FILTER (n <> 1) AS unaccounted,
          (SELECT count(*) FROM labels JOIN chunks USING (screen, doc_id, chunk_index)
            WHERE (label <> 'none') <> coalesce(contains(chunk_text, quote), false)) AS misquoted
        FROM each`);
      return counts;
    },
  };
}
