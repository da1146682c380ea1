// A signal of one label's chunks.
import { InputError } from "../basics/errors.js";
import { PAIR_KEY, tableOf } from "../lake/answers/pairs.js";
import { readLabelling } from "../lake/answers/saved-labels.js";
import type { ScreenFolder } from "../lake/screens.js";
import type { Engine } from "../lake/sql/engine.js";
import { createStories } from "../report/stories/table.js";

/** The label as the screen spells it. */
export async function labelNamed(screen: ScreenFolder, given: string): Promise<string> {
  const names = (await readLabelling(screen))?.labels.map(({ name }) => name) ?? [];
  const name = names.find((name) => name.toLowerCase() === given.toLowerCase());
  if (name) return name;
  throw new InputError(
    names.length > 0
      ? `The screen "${screen.name}" has no label "${given}". Choose one of: ${names.map((name) => `"${name}"`).join(", ")}.`
      : `The screen "${screen.name}" has no labels. Run \`smart-batching label ${screen.name}\` first, or leave out --label.`,
  );
}

/**
 * Keeps only the label's rows in the table `once`, adds the days of pairs without any label to `uncovered`, and counts
 * the stories in `daily_stories`. Returns a warning if a row between the two dates is null for want of a label.
 */
export async function narrowToLabel(
  engine: Engine,
  screen: ScreenFolder,
  label: string,
  { start, end, dataOption }: { start: string; end: string; dataOption: string },
): Promise<string | false> {
  await engine.run(`
    CREATE VIEW chunks AS FROM ${await tableOf(engine, screen, "chunks")};
    CREATE VIEW labels AS FROM ${await tableOf(engine, screen, "labels")};
    CREATE TABLE unlabelled AS SELECT DISTINCT entity_id AS id, n FROM once ANTI JOIN labels USING (${PAIR_KEY});
    INSERT INTO uncovered FROM unlabelled`);
  await engine.run(
    `CREATE OR REPLACE TABLE once AS FROM once SEMI JOIN (FROM labels WHERE label = $label) AS chosen USING (${PAIR_KEY})`,
    { label },
  );
  await createStories(engine, "once");
  await engine.run(`CREATE TABLE daily_stories AS SELECT id, n, count(*) AS stories FROM (
    SELECT entity_id AS id, min(n) AS n FROM once JOIN stories USING (doc_id, chunk_index) GROUP BY id, story) GROUP BY ALL`);

  const [found] = await engine.rows<{ rows: number }>(
    "SELECT count(*) AS rows FROM unlabelled JOIN companies USING (id) JOIN closes USING (n) WHERE date BETWEEN $start::DATE AND $end::DATE",
    { start, end },
  );
  if (!found?.rows) return false;
  return `Some chunks have no label yet, so the signal is null in ${found.rows.toLocaleString("en-US")} of its rows. To label them: smart-batching label ${screen.name}${dataOption}`;
}
