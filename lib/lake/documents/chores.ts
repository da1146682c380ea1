// A chore is durable work on a list of files, in batches: ingesting or uploading them.
import { basename } from "node:path";
import { z } from "zod";
import type { Shared } from "../../basics/shared.js";
import { type Account, accountSchema } from "../../paying/account.js";
import { hashOf } from "../../storage/files.js";
import type { Scratch } from "../../storage/scratch.js";
import { receiveFile, sendFile } from "../../storage/transfer.js";
import type { Lake } from "../lake.js";

export const companySchema = z.object({
  id: z.string(),
  name: z.string().optional(),
  ticker: z.string().optional(),
  aliases: z.array(z.string()).optional(),
});

const choreSchema = z.object({
  kind: z.enum(["ingest", "upload"]),
  batches: z.array(z.array(z.string())),
  companies: z.array(companySchema).optional(),
  tags: z.array(z.string()).optional(),
  /** The day of publication to give every upload, or each ingested document that has none. */
  date: z.string().optional(),
  /** The id of the company that all the documents are by. */
  filer: z.string().optional(),
  ocrLanguage: z.string().optional(),
  /** The last batch then has no files, and embeds the corpus. */
  embed: z.object({ model: z.string(), price: z.number().optional(), maxUsd: z.number().optional() }).optional(),
  requestsPerMinute: z.number().optional(),
});

const fileOutcome = z.object({
  path: z.string(),
  added: z.int(),
  unchanged: z.int(),
  problems: z.array(z.string()),
  id: z.string().optional(),
  /** Its documents that are dated by the file's last change, and those of its older content that were removed. */
  undated: z.int().optional(),
  removed: z.int().optional(),
  warning: z.string().optional(),
  /** Only in the outcome of embedding, which is of no file. */
  embedding: z.object({ chunks: z.int(), usd: z.number() }).optional(),
  filer: companySchema.pick({ id: true, name: true, ticker: true }).partial().optional(),
});

const embedded = z.object({ done: z.int(), of: z.int() });

export type Embedded = z.infer<typeof embedded>;
export type Chore = z.infer<typeof choreSchema>;
export type FileOutcome = z.infer<typeof fileOutcome>;

const KEPT_MS = 86_400_000;

/** A file by its user's name for it, and where this machine can read it. */
export interface ChoreFile {
  path: string;
  localPath: string;
}

export class ChoreFolder {
  constructor(
    readonly lake: Lake,
    readonly id: string,
  ) {}

  /** The unfinished chore with this work and `fingerprint`, or else a new one. */
  static async begin(lake: Lake, chore: Chore, fingerprint: unknown): Promise<ChoreFolder> {
    const { records } = lake;
    for (const id of await records.list("chores")) {
      const reportedAt = await records.read(new ChoreFolder(lake, id).#key("reported"), z.string());
      if (reportedAt && Date.now() - Date.parse(reportedAt) > KEPT_MS) await records.remove(`chores/${id}`);
    }
    const key = hashOf([chore, fingerprint]);
    for (let attempt = 1; ; attempt++) {
      const folder = new ChoreFolder(lake, `${chore.kind}-${key}-${attempt}`);
      if (await records.has(folder.#key("reported"))) continue;
      await records.write(folder.#key("chore"), chore);
      return folder;
    }
  }

  #key(name: string): string {
    return `chores/${this.id}/${name}.json`;
  }

  #fileKey(batch: number, index: number): string {
    return `chores/${this.id}/files/${batch}-${index}`;
  }

  async read(): Promise<Chore> {
    const chore = await this.lake.records.read(this.#key("chore"), choreSchema);
    if (chore) return chore;
    throw new Error(`${this.lake.where(this.#key("chore"))} is missing. Do all workers have the same --data?`);
  }

  /** Puts a batch's files into the lake, for a worker on another machine. Safe to repeat. */
  async send(batch: number, paths: readonly string[]): Promise<void> {
    const { records, storage } = this.lake;
    if ((await this.outcome(batch)) || (await records.has(this.#key(`sent-${batch}`)))) return;
    const times: (number | null)[] = [];
    for (const [index, path] of paths.entries()) times.push(await sendFile(storage, path, this.#fileKey(batch, index)));
    await records.write(this.#key(`sent-${batch}`), times);
  }

  /** Files that were sent are fetched into `scratch`. The others are read where they are. */
  async filesOf(batch: number, paths: readonly string[], scratch: Scratch): Promise<ChoreFile[]> {
    const times = await this.lake.records.read(this.#key(`sent-${batch}`), z.array(z.number().nullable()));
    const files: ChoreFile[] = [];
    for (const [index, path] of paths.entries()) {
      const sent = { key: this.#fileKey(batch, index), name: basename(path), modifiedAt: times?.[index] ?? null };
      files.push({ path, localPath: times ? await receiveFile(this.lake.storage, scratch, sent) : path });
    }
    return files;
  }

  outcome(batch: number): Promise<FileOutcome[] | undefined> {
    return this.lake.records.read(this.#key(`batch-${batch}`), z.array(fileOutcome));
  }

  async finishedBatches(): Promise<number[]> {
    const names = await this.lake.records.list(`chores/${this.id}`);
    return names.flatMap((name) => /^batch-(\d+)\.json$/.exec(name)?.[1] ?? []).map(Number);
  }

  finish(batch: number, outcomes: FileOutcome[]): Promise<void> {
    return this.lake.records.write(this.#key(`batch-${batch}`), outcomes);
  }

  /** Documents read so far in the batch that is under way. */
  noteReading(documents: number): Promise<void> {
    return this.lake.storage.records.update(this.#key("reading"), () => String(documents));
  }

  async reading(): Promise<number> {
    return (await this.lake.records.read(this.#key("reading"), z.int())) ?? 0;
  }

  noteEmbedding(progress: Embedded): Promise<void> {
    return this.lake.storage.records.update(this.#key("embedding"), () => JSON.stringify(progress));
  }

  embedding(): Promise<Embedded | undefined> {
    return this.lake.records.read(this.#key("embedding"), embedded);
  }

  /** What a model server was paid, so that the budget holds through a crash. */
  get account(): Shared<Account> {
    return this.lake.records.shared(this.#key("account"), accountSchema);
  }

  async markReported(): Promise<void> {
    await this.lake.files.remove(`chores/${this.id}/files`);
    await this.lake.records.write(this.#key("reported"), new Date());
  }
}
