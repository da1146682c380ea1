// A chore is durable work on a list of files, in batches: ingesting or uploading them.
import { existsSync, rmSync, statSync } from "node:fs";
import { z } from "zod";
import { hashOf, listNames, readJson, replaceJson, saveJson } from "../storage/files.js";
import type { Lake } from "./lake.js";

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
  /** The day of publication to give every upload, in place of its own. */
  date: z.string().optional(),
  requestsPerMinute: z.number().optional(),
});

const fileOutcome = z.object({
  path: z.string(),
  added: z.int(),
  unchanged: z.int(),
  problems: z.array(z.string()),
  id: z.string().optional(),
});

export type Chore = z.infer<typeof choreSchema>;
export type FileOutcome = z.infer<typeof fileOutcome>;

const KEPT_MS = 86_400_000;

export class ChoreFolder {
  constructor(
    readonly lake: Lake,
    readonly id: string,
  ) {}

  /** The unfinished chore with this work and `fingerprint`, or else a new one. */
  static begin(lake: Lake, chore: Chore, fingerprint: unknown): ChoreFolder {
    for (const id of listNames(lake.path("chores"))) {
      const reported = statSync(lake.path("chores", id, "reported.json"), { throwIfNoEntry: false });
      if (reported && Date.now() - reported.mtimeMs > KEPT_MS) rmSync(lake.path("chores", id), { recursive: true });
    }
    const key = hashOf([chore, fingerprint]);
    for (let attempt = 1; ; attempt++) {
      const folder = new ChoreFolder(lake, `${chore.kind}-${key}-${attempt}`);
      if (existsSync(folder.path("reported"))) continue;
      saveJson(folder.path("chore"), chore);
      return folder;
    }
  }

  path(name: string): string {
    return this.lake.path("chores", this.id, `${name}.json`);
  }

  read(): Chore {
    const chore = readJson(this.path("chore"), choreSchema);
    if (!chore) throw new Error(`${this.path("chore")} is missing. Do all workers share the data directory?`);
    return chore;
  }

  outcome(batch: number): FileOutcome[] | undefined {
    return readJson(this.path(`batch-${batch}`), z.array(fileOutcome));
  }

  finish(batch: number, outcomes: FileOutcome[]): void {
    saveJson(this.path(`batch-${batch}`), outcomes);
  }

  /** Documents read so far in the batch that is under way. */
  noteReading(documents: number): void {
    replaceJson(this.path("reading"), documents, { flush: false });
  }

  reading(): number {
    return readJson(this.path("reading"), z.int()) ?? 0;
  }

  markReported(): void {
    saveJson(this.path("reported"), new Date());
  }
}
