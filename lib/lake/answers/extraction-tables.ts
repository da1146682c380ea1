// Writes and reads an extraction's tables. Each round adds one file to each, so no file is ever rewritten.
import { Engine, parquetFiles } from "../sql/engine.js";
import { removeFile } from "../sql/local-files.js";
import { EXTRACTION_TABLES, rowSource, TABLES } from "../tables/columns.js";
import { partKey, partPaths, replacePart } from "../tables/parts.js";
import type { ExtractionFolder } from "./extractions.js";

export interface Finding {
  value: string | number | boolean;
  quote: string;
  page: number | null;
}

export interface Evidence {
  /** A JSON Pointer into the data, such as `/parties/0/name`. */
  path: string;
  /** The same without places in lists: `parties.name`. */
  field: string;
  value: string | number | boolean | null;
  quote: string | null;
  page: number | null;
  /** The other values that later windows of the document gave. */
  conflicts: Finding[];
}

export interface Extracted {
  /** In the shape of the schema. */
  data: Record<string, unknown>;
  evidence: Evidence[];
}

/** A document, or a chunk and one of its companies. */
export interface Subject {
  screen: string | null;
  file: string | null;
  doc_id: string | null;
  headline: string | null;
  date: string | null;
  chunk_index: number | null;
  entity_id: string | null;
}

export type ExtractionRecord = Subject & Extracted;
export type ExtractionGap = Subject & { reason: string; message: string };

export interface Outcomes {
  records: ExtractionRecord[];
  gaps: ExtractionGap[];
}

const withEngine = <T>({ lake }: ExtractionFolder, work: (engine: Engine) => Promise<T>): Promise<T> =>
  Engine.use({ scratch: lake.scratch, threads: 1, unordered: true, keepsFreed: "1MB" }, work);

/** Safe to repeat: a part that is written again replaces what an attempt before it left. */
export function publishExtracted(
  folder: ExtractionFolder,
  part: number,
  model: string,
  { records, gaps }: Outcomes,
): Promise<void> {
  const run = { extraction: folder.name, model, run_id: folder.id };
  const rows = {
    extractions: records.map(({ data, evidence, ...subject }) => ({
      ...run,
      ...subject,
      data: JSON.stringify(data),
      evidence: JSON.stringify(evidence),
    })),
    extraction_values: records.flatMap(({ data: _, evidence, ...subject }) =>
      evidence.map((one) => ({ ...run, ...subject, ...valueRow(one) })),
    ),
    extraction_gaps: gaps.map((gap) => ({ ...run, ...gap })),
  };
  const name = `part-${String(part).padStart(6, "0")}`;
  return withEngine(folder, async (engine) => {
    for (const table of EXTRACTION_TABLES) {
      if (rows[table].length === 0) await removeFile(engine, folder.lake, partKey(folder, table, name));
      else await replacePart(engine, folder, table, name, rowSource(engine, TABLES[table], rows[table]));
    }
  });
}

function valueRow({ value, conflicts, ...place }: Evidence): object {
  return {
    ...place,
    value: value === null ? null : String(value),
    number: typeof value === "number" ? value : null,
    conflicts: conflicts.length > 0 ? JSON.stringify(conflicts) : null,
  };
}

/** A file at a time, in the order in which they were published. */
async function* rowsOf<Row>(folder: ExtractionFolder, table: "extractions" | "extraction_gaps"): AsyncGenerator<Row> {
  const engine = await Engine.open({ scratch: folder.lake.scratch, threads: 1 });
  try {
    const paths = await partPaths(engine, folder, table);
    await requireCurrent(folder);
    for (const path of paths) {
      yield* await engine.rows<Row>(`SELECT * EXCLUDE (extraction, model, run_id) FROM ${parquetFiles([path])}`);
    }
  } finally {
    engine.close();
  }
}

export async function requireCurrent(folder: ExtractionFolder): Promise<void> {
  if (await folder.isCurrent()) return;
  throw new Error(`A later command has replaced the rows of "${folder.name}". Give each extraction its own --name.`);
}

export async function* recordsOf(folder: ExtractionFolder): AsyncGenerator<ExtractionRecord> {
  for await (const row of rowsOf<Subject & { data: string; evidence: string }>(folder, "extractions")) {
    yield { ...row, data: JSON.parse(row.data), evidence: JSON.parse(row.evidence) };
  }
}

export const gapsOf = (folder: ExtractionFolder): AsyncGenerator<ExtractionGap> => rowsOf(folder, "extraction_gaps");
