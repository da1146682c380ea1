// The records of an extraction: what each of its runs was asked, how far it is, and its report.
import { z } from "zod";
import { sum } from "../../basics/lists.js";
import type { Shared } from "../../basics/shared.js";
import { modelSchema } from "../../models/model.js";
import { type Account, accountSchema, spent, tidy } from "../../paying/account.js";
import { randomId } from "../../storage/files.js";
import { lock } from "../../storage/storage.js";
import type { Lake } from "../lake.js";
import { window } from "../runs/records.js";
import { EXTRACTION_TABLES } from "../tables/columns.js";

const ROOT = "extraction_runs";

const failure = z.object({ reason: z.string(), message: z.string() });
const line = z.object({ text: z.string(), page: z.int().nullable() });

/** A document as it was read, or a part of a file that could not be. */
const readDocument = z.object({
  doc_id: z.string().nullable(),
  file: z.string(),
  headline: z.string().nullable(),
  date: z.string().nullable(),
  /** Its excerpts. */
  windows: z.array(z.array(line)),
  problem: z.string().optional(),
});

const requestSchema = z.object({
  /** The same for the same command, so that giving it twice makes one run. */
  key: z.string(),
  /** The user's JSON Schema as text, which keeps every key and their order. */
  schema: z.string(),
  model: modelSchema,
  contextTokens: z.int(),
  windowTokens: z.int().optional(),
  maxUsd: z.number().optional(),
  limit: z.int().optional(),
  /** Without it, the run is over the documents that are stored beside this record. */
  screen: z.object({ name: z.string(), window }).optional(),
  /** Documents, or pairs of a chunk and a company. */
  items: z.int(),
});
const runSchema = requestSchema.extend({ id: z.string(), startedAt: z.iso.datetime() });

const counts = { extracted: z.int(), values: z.int(), conflicts: z.int(), gaps: z.int() };
const gapGroup = failure.extend({ items: z.int(), example: z.string() });

const progressSchema = z.object({
  /** Where the next items begin. */
  after: z.string(),
  /** The files that each table may have so far. */
  parts: z.int(),
  ...counts,
  gapsByReason: z.array(gapGroup),
  /** Of questions whose items are not published yet. */
  failures: z.array(z.tuple([z.string(), failure])),
  waitingFor: z.string().nullable(),
});

const reportSchema = z.object({
  name: z.string(),
  run_id: z.string(),
  screen: z.string().nullable(),
  status: z.enum(["running", "complete", "incomplete", "cancelled", "failed"]),
  model: z.string(),
  started_at: z.string(),
  ended_at: z.string().nullable(),
  items: z.int(),
  ...counts,
  gaps_by_reason: z.array(gapGroup),
  requests: z.int(),
  answers: z.int(),
  input_tokens: z.number(),
  output_tokens: z.number(),
  cost_usd: z.number().nullable(),
  unconfirmed_usd: z.number(),
  waiting_for: z.string().nullable(),
  error: z.string().nullable(),
});

export type Line = z.infer<typeof line>;
export type ReadDocument = z.infer<typeof readDocument>;
export type ExtractionRequest = z.infer<typeof requestSchema>;
export type ExtractionRun = z.infer<typeof runSchema>;
export type ExtractionProgress = z.infer<typeof progressSchema>;
export type ExtractionReport = z.infer<typeof reportSchema>;

export class ExtractionFolder {
  readonly account: Shared<Account>;

  constructor(
    readonly lake: Lake,
    readonly name: string,
    readonly id: string,
  ) {
    this.account = lake.records.shared(this.key("account.json"), accountSchema);
  }

  key(name: string): string {
    return `${ROOT}/${this.name}/runs/${this.id}/${name}`;
  }

  find(): Promise<ExtractionRun | undefined> {
    return this.lake.records.read(this.key("run.json"), runSchema);
  }

  async read(): Promise<ExtractionRun> {
    const run = await this.find();
    if (run) return run;
    throw new Error(`${this.lake.where(this.key("run.json"))} is missing. Do all workers have the same --data?`);
  }

  /** Guards the tables and the progress, for all runs under this name. */
  async locked<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const held = await lock(this.lake.storage, `${ROOT}/${this.name}/tables.lock`, signal && { signal });
    try {
      return await held.guard(work);
    } finally {
      await held.release();
    }
  }

  /** Whether the tables hold this run's rows, and no later run's. */
  async isCurrent(): Promise<boolean> {
    return (await currentExtraction(this.lake, this.name))?.id === this.id;
  }

  async progress(): Promise<ExtractionProgress> {
    const none = { extracted: 0, values: 0, conflicts: 0, gaps: 0, gapsByReason: [], failures: [] };
    const saved = await this.lake.records.read(this.key("progress.json"), progressSchema);
    return saved ?? { after: "", parts: 0, ...none, waitingFor: null };
  }

  saveProgress(progress: ExtractionProgress): Promise<void> {
    return this.lake.records.write(this.key("progress.json"), progress);
  }

  documents(batch: number): Promise<ReadDocument[] | undefined> {
    return this.lake.records.read(this.key(`documents/${batch}.json`), z.array(readDocument));
  }

  saveDocuments(batch: number, documents: readonly ReadDocument[]): Promise<void> {
    return this.lake.records.write(this.key(`documents/${batch}.json`), documents);
  }

  removeDocuments(): Promise<void> {
    return this.lake.records.remove(this.key("documents"));
  }

  requestCancel(): Promise<void> {
    return this.lake.records.write(this.key("cancelled.json"), new Date());
  }

  isCancelled(): Promise<boolean> {
    return this.lake.records.has(this.key("cancelled.json"));
  }

  closedReport(): Promise<ExtractionReport | undefined> {
    return this.lake.records.read(this.key("report.json"), reportSchema);
  }

  async report(): Promise<ExtractionReport> {
    const closed = await this.closedReport();
    if (closed) return closed;
    const [run, progress, account] = await Promise.all([this.read(), this.progress(), this.account.read()]);
    const { extracted, values, conflicts, gaps } = progress;
    const { replies = 0, input = 0, output = 0, usd = 0 } = account.model ?? {};
    return {
      name: this.name,
      run_id: this.id,
      screen: run.screen?.name ?? null,
      status: "running",
      model: run.model.name,
      started_at: run.startedAt,
      ended_at: null,
      items: Math.max(run.items, extracted + gaps),
      extracted,
      values,
      conflicts,
      gaps,
      gaps_by_reason: progress.gapsByReason,
      requests: account.requests,
      answers: replies,
      input_tokens: input,
      output_tokens: output,
      cost_usd: run.model.price ? usd : null,
      unconfirmed_usd: account.unconfirmed.usd,
      waiting_for: progress.waitingFor,
      error: null,
    };
  }

  async close(report: ExtractionReport): Promise<void> {
    await this.lake.records.write(this.key("report.json"), report);
    await this.removeDocuments();
  }
}

export const extractionNames = (lake: Lake): Promise<string[]> => lake.records.list(ROOT);

export async function currentExtraction(lake: Lake, name: string): Promise<ExtractionFolder | undefined> {
  const id = await lake.records.read(`${ROOT}/${name}/current.json`, z.string());
  return id === undefined ? undefined : new ExtractionFolder(lake, name, id);
}

/** Newest first. */
export async function runsUnder(lake: Lake, name: string): Promise<{ folder: ExtractionFolder; run: ExtractionRun }[]> {
  const runs = [];
  for (const id of await lake.records.list(`${ROOT}/${name}/runs`)) {
    const folder = new ExtractionFolder(lake, name, id);
    const run = await folder.find();
    if (run) runs.push({ folder, run });
  }
  return runs.sort((a, b) => b.run.startedAt.localeCompare(a.run.startedAt));
}

/** What all runs under a name have cost, or only those over one screen. */
export async function extractionSpend(
  lake: Lake,
  name: string,
  screen?: string,
): Promise<{ requests: number; usd: number }> {
  const runs = (await runsUnder(lake, name)).filter(({ run }) => !screen || run.screen?.name === screen);
  const accounts = await Promise.all(runs.map(({ folder }) => folder.account.read()));
  return { requests: sum(accounts, ({ requests }) => requests), usd: tidy(sum(accounts, (one) => one.confirmed.usd)) };
}

/**
 * Returns the open run of the same command, with the request's limits, or else records a new one in place of the last.
 * `prepare` stores a new run's documents, and says how many items it has.
 */
export function beginExtraction(
  lake: Lake,
  name: string,
  request: Omit<ExtractionRequest, "items">,
  prepare: (folder: ExtractionFolder) => Promise<number>,
): Promise<{ folder: ExtractionFolder; resumed: boolean }> {
  const { records } = lake;
  return lake.locked(`${ROOT}/${name}/begin.lock`, async () => {
    const current = await currentExtraction(lake, name);
    const open = current && !(await current.closedReport()) ? await current.read() : undefined;
    if (current && open?.key === request.key && !(await current.isCancelled())) {
      await records.write(current.key("run.json"), {
        ...request,
        id: open.id,
        items: open.items,
        startedAt: open.startedAt,
      });
      return { folder: current, resumed: true };
    }
    await removeUnrecorded(lake, name);
    const startedAt = new Date().toISOString();
    const folder = new ExtractionFolder(lake, name, `${startedAt.replace(/[-:]|\..*/g, "")}-${randomId(3)}`);
    const items = await prepare(folder);
    if (open) await current?.requestCancel();
    await folder.locked(async () => {
      // A budget holds for the command, however many tries it takes.
      const last = (await runsUnder(lake, name)).find(({ run }) => run.key === request.key)?.folder;
      const goesOn = last && (await last.closedReport())?.status !== "complete";
      const carried = goesOn ? spent(await last.account.read()) : undefined;
      await records.write(folder.key("account.json"), accountSchema.parse({ carried }));
      // In this order, no crash leaves a run that claims rows which are gone, or are of another schema.
      await records.remove(`${ROOT}/${name}/current.json`);
      for (const table of EXTRACTION_TABLES) await lake.files.remove(`${table}/${name}`);
      await current?.removeDocuments();
      await records.write(folder.key("run.json"), { ...request, id: folder.id, items, startedAt });
      await records.write(`${ROOT}/${name}/current.json`, folder.id);
    });
    return { folder, resumed: false };
  });
}

/** Removes a run, with its rows if they are in the tables. Its own record goes last, so that a repeat finds it. */
export async function removeRun(folder: ExtractionFolder): Promise<void> {
  const { lake, name, id } = folder;
  if (await folder.isCurrent()) {
    for (const table of EXTRACTION_TABLES) await lake.files.remove(`${table}/${name}`);
    await lake.records.remove(`${ROOT}/${name}/current.json`);
  }
  const isLast = (await lake.records.list(`${ROOT}/${name}/runs`)).length === 1;
  await lake.records.remove(isLast ? `${ROOT}/${name}` : `${ROOT}/${name}/runs/${id}`);
}

/** What a command left that was ended while it read its documents. */
async function removeUnrecorded(lake: Lake, name: string): Promise<void> {
  for (const id of await lake.records.list(`${ROOT}/${name}/runs`)) {
    if (!(await new ExtractionFolder(lake, name, id).find())) await lake.records.remove(`${ROOT}/${name}/runs/${id}`);
  }
}
