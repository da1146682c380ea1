// Documents that were sent to `serve`, from their arrival until their results expire.
import { z } from "zod";
import type { Shared } from "../../basics/shared.js";
import { ignoreDamage } from "../../storage/json.js";
import { readStored, storeBytes } from "../../storage/transfer.js";
import type { Lake } from "../lake.js";

const jobSchema = z.object({
  id: z.uuid(),
  filename: z.string(),
  /** A safe name for it on a disk, with an ending that tells its format. */
  localName: z.string(),
  mimeType: z.string(),
  size: z.int(),
  createdAt: z.iso.datetime(),
  format: z.enum(["markdown", "plain"]),
  ocrLanguage: z.string().optional(),
  ingests: z.boolean(),
  /** Encrypted, since its address and its secret are the sender's. */
  webhook: z.string().optional(),
});

const outcomeSchema = z.object({
  status: z.enum(["completed", "partial_success", "failed"]),
  error: z.string().optional(),
  pages: z.int(),
  tookMs: z.int(),
  expiresAt: z.iso.datetime(),
});

const storedSchema = jobSchema.extend({
  outcome: outcomeSchema.optional(),
  /** While it waits, the document in base64; then its result as JSON. A large one is a file instead. */
  content: z.string().optional(),
});
const tally = z.object({ documents: z.int(), pages: z.int(), failed: z.int() });
/** A month's, by day and then by MIME type. */
const usageSchema = z.record(z.string(), z.record(z.string(), tally));

export type SentDocument = z.infer<typeof storedSchema>;
export type JobOutcome = z.infer<typeof outcomeSchema>;
export type Tally = z.infer<typeof tally>;

const [WAITING, DONE, USAGE] = ["received/waiting", "received/done", "received/usage"];
/** Each write is flushed, so what is this small goes into the job's record. */
const LARGEST_IN_RECORD = 2 ** 15;
const resultKey = (id: string): string => `received/files/${id}.result`;
const inputKey = (id: string): string => `received/files/${id}.input`;

export class SentDocuments {
  constructor(readonly lake: Lake) {}

  /** The record comes first, so that no file is ever left without one. */
  async add(job: SentDocument, bytes: Buffer): Promise<void> {
    const content = bytes.length <= LARGEST_IN_RECORD ? bytes.toString("base64") : undefined;
    await this.lake.records.write(`${WAITING}/${job.id}.json`, { ...job, content });
    if (content === undefined) await storeBytes(this.lake.storage, bytes, inputKey(job.id));
  }

  /** Nothing if the server was killed while it stored the document. */
  async inputOf({ id, content }: SentDocument): Promise<Buffer | undefined> {
    return content === undefined ? readStored(this.lake.storage, inputKey(id)) : Buffer.from(content, "base64");
  }

  async waiting(): Promise<string[]> {
    return (await this.lake.records.list(WAITING)).map((name) => name.replace(/\.json$/, ""));
  }

  /** Nothing once it has expired. */
  async read(id: string): Promise<SentDocument | undefined> {
    const from = (folder: string) => this.lake.records.read(`${folder}/${id}.json`, storedSchema);
    // In this order, a job that is just being finished is not missed.
    const waiting = await from(WAITING);
    const job = (await from(DONE)) ?? waiting;
    return job && !hasExpired(job) ? job : undefined;
  }

  /** As Kreuzberg Cloud shows a job. */
  async view({ id, filename, createdAt, outcome, content }: SentDocument, isBeingRead = false): Promise<object> {
    const about = { id, filename, created_at: createdAt };
    if (!outcome) return { ...about, status: isBeingRead ? "processing" : "pending" };
    const { status, error, tookMs, expiresAt } = outcome;
    if (status === "failed") return { ...about, status, error, expires_at: expiresAt };
    const result = JSON.parse(content ?? String((await readStored(this.lake.storage, resultKey(id))) ?? null));
    return { ...about, status, processing_time_ms: tookMs, expires_at: expiresAt, result };
  }

  /** Of two attempts, the first counts. */
  async finish(job: SentDocument, outcome: JobOutcome, result?: object): Promise<void> {
    const text = JSON.stringify(result ?? null);
    const content = text.length <= LARGEST_IN_RECORD ? text : undefined;
    if (content === undefined) await storeBytes(this.lake.storage, text, resultKey(job.id));
    const isFirst = await this.lake.records.create(`${DONE}/${job.id}.json`, { ...job, outcome, content });
    if (isFirst) await this.#count(job, outcome);
    await this.dropInput(job.id);
  }

  async dropInput(id: string): Promise<void> {
    await this.lake.files.remove(inputKey(id));
    await this.lake.records.remove(`${WAITING}/${id}.json`);
  }

  async removeExpired(): Promise<void> {
    for (const name of await this.lake.records.list(DONE)) {
      const job = await this.lake.records.read(`${DONE}/${name}`, storedSchema).catch(ignoreDamage);
      if (!job || !hasExpired(job)) continue;
      await this.lake.files.remove(resultKey(job.id));
      await this.lake.records.remove(`${DONE}/${name}`);
    }
  }

  /** By MIME type, of the jobs that came from `start` on and before `end`. */
  async usage(start: string, end: string): Promise<Record<string, Tally>> {
    const totals: Record<string, Tally> = {};
    for (const name of await this.lake.records.list(USAGE)) {
      const days = Object.entries(await this.#month(name.slice(0, 7)).read());
      for (const [, types] of days.filter(([day]) => day >= start && day < end))
        for (const [type, own] of Object.entries(types)) totals[type] = added(totals[type], own);
    }
    return totals;
  }

  #count({ createdAt, mimeType }: SentDocument, { pages, status }: JobOutcome): Promise<void> {
    const day = createdAt.slice(0, 10);
    return this.#month(day.slice(0, 7)).update((usage) => {
      const own = { documents: 1, pages, failed: Number(status === "failed") };
      usage[day] = { ...usage[day], [mimeType]: added(usage[day]?.[mimeType], own) };
    });
  }

  #month(month: string): Shared<z.infer<typeof usageSchema>> {
    return this.lake.records.shared(`${USAGE}/${month}.json`, usageSchema);
  }
}

const hasExpired = ({ outcome }: SentDocument): boolean =>
  outcome !== undefined && Date.parse(outcome.expiresAt) <= Date.now();

function added(before: Tally = { documents: 0, pages: 0, failed: 0 }, { documents, pages, failed }: Tally): Tally {
  return { documents: before.documents + documents, pages: before.pages + pages, failed: before.failed + failed };
}
