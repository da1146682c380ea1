// A random sample of a screen's labels, for an analyst to mark.

import { PAIR_KEY } from "../../lake/answers/pairs.js";
import { type Labelling, NO_LABEL } from "../../lake/answers/saved-labels.js";
import type { Engine } from "../../lake/sql/engine.js";
import { HEADER, type Sheet, TEXT, workbookOf } from "../sheets/xlsx.js";

export const MARK_HEADING = "Correct?";
export const ID_HEADING = "Review id";

/**
 * Names one answer to the question `$question`, so that a mark never counts for another. It is also the order of the
 * sample, so a larger one holds a smaller. The letter keeps a spreadsheet from taking it for a number.
 */
export const REVIEW_ID = `'r' || md5(concat_ws(' ', $question, ${PAIR_KEY}, label))[:16]`;

export interface SampleRow {
  id: string;
  company: string;
  label: string;
  quote: string | null;
  reason: string | null;
  headline: string | null;
  chunk_text: string | null;
  date: string;
}

/** Each label gets an equal share as far as its rows allow, since a rare label needs as many marks as a common one. */
export async function drawSample(engine: Engine, question: string, size: number): Promise<SampleRow[]> {
  await engine.run(
    `CREATE TEMP TABLE drawn AS SELECT *, row_number() OVER (PARTITION BY label ORDER BY id) AS place
    FROM (SELECT ${PAIR_KEY}, label, ${REVIEW_ID} AS id FROM labels) ORDER BY place, label = '${NO_LABEL}', label LIMIT ${size}`,
    { question },
  );
  // The labels take turns, so that an analyst who stops early has seen as many of each.
  return engine.rows<SampleRow>(`
    SELECT DISTINCT ON (id) id, coalesce(entity_name, entity_id) AS company, drawn.label, quote, reason, headline, chunk_text, labels.date
    FROM drawn JOIN labels USING (${PAIR_KEY}) JOIN chunk_entities USING (${PAIR_KEY}) JOIN chunks USING (doc_id, chunk_index) ORDER BY place, id`);
}

const COLUMNS: [heading: string, width: number, read: (row: SampleRow) => string | null | undefined][] = [
  [MARK_HEADING, 11, () => ""],
  ["Company", 22, (row) => row.company],
  ["Label", 18, (row) => row.label],
  ["Quote", 40, (row) => row.quote],
  ["Passage", 80, (row) => row.chunk_text?.replace(/\s+/g, " ").trim()],
  ["Headline", 30, (row) => row.headline],
  ["The model's reason", 34, (row) => row.reason],
  ["Date", 12, (row) => row.date],
  [ID_HEADING, 20, (row) => row.id],
];

export function sampleWorkbook(rows: readonly SampleRow[], { theme, labels }: Labelling): Buffer {
  const headings = (...names: string[]) => names.map((value) => ({ value, style: HEADER }));
  const marks = { style: { ...TEXT, fill: "FFF8DC" }, choices: ["yes", "no"] };
  const review: Sheet = {
    name: "Review",
    columns: COLUMNS.map(([heading, width]) => ({ width, style: TEXT, ...(heading === MARK_HEADING && marks) })),
    rows: [
      headings(...COLUMNS.map(([heading]) => heading)),
      ...rows.map((row) => COLUMNS.map(([, , read]) => read(row))),
    ],
    frozenColumns: 3,
  };
  const guide: Sheet = {
    name: "Guide",
    columns: [30, 100].map((width) => ({ width, style: TEXT })),
    rows: [
      [
        "What to do",
        `Under "${MARK_HEADING}", write yes if the passage bears out the label for that company, and no if it does not. ` +
          "A row that is left empty is not counted. Go from the top, and skip none for being hard.",
      ],
      ...(theme ? [["Theme", theme]] : []),
      [],
      headings("Label", "Meaning"),
      ...labels.map(({ name, description }) => [name, description]),
      [NO_LABEL, "None of these labels fits the company in this passage."],
    ],
  };
  return workbookOf([review, guide]);
}

export function sampleCsv(rows: readonly SampleRow[]): string {
  const cellOf = (text: string | null | undefined): string => {
    // A spreadsheet runs a cell that starts like a formula.
    const plain = (text ?? "").replace(/\p{Cc}/gu, " ").replace(/^\s*[=+\-@]/, "'$&");
    return plain && `"${plain.replaceAll('"', '""')}"`;
  };
  const lines = [
    COLUMNS.map(([heading]) => heading),
    ...rows.map((row) => COLUMNS.map(([, , read]) => cellOf(read(row)))),
  ];
  // Excel takes a file without a byte-order mark for a legacy code page.
  return `\uFEFF${lines.map((cells) => `${cells.join(",")}\n`).join("")}`;
}
