// The steps of a document that was sent to `serve`. Each is safe to repeat.
import { sha256Of } from "../../lib/documents/read.js";
import { datedByName } from "../../lib/documents/stored.js";
import type { JobOutcome, SentDocument, SentDocuments } from "../../lib/lake/documents/sent-documents.js";
import type { ResultWebhooks } from "../../lib/notify/result-webhooks.js";
import { NotDelivered } from "../../lib/notify/webhook.js";
import { placeFile } from "../../lib/storage/transfer.js";
import type { DocumentSteps } from "../steps.js";
import { ingester } from "./ingesting.js";
import type { ReaderPool } from "./readers.js";
import { resultOf } from "./result.js";

const PROBLEMS_LISTED = 20;

export interface DocumentDependencies {
  jobs: SentDocuments;
  readers: ReaderPool;
  webhooks: ResultWebhooks;
  keepMs: number;
  /** The ids of the jobs that this process is reading. */
  beingRead: Set<string>;
  log(line: string): void;
  /** The signal of the step that is calling. */
  signal(): AbortSignal;
}

export function createDocumentSteps(dependencies: DocumentDependencies): DocumentSteps {
  const { jobs, readers, webhooks, keepMs, beingRead, log, signal } = dependencies;
  const { lake } = jobs;
  const ingest = ingester(lake);

  function finish(job: SentDocument, outcome: Omit<JobOutcome, "expiresAt">, result?: object): Promise<void> {
    return jobs.finish(job, { ...outcome, expiresAt: new Date(Date.now() + keepMs).toJSON() }, result);
  }

  async function read(job: SentDocument, path: string): Promise<void> {
    let began = Date.now();
    const events = await readers.read({ path, sha: await sha256Of(path) }, job.ocrLanguage, signal(), () => {
      began = Date.now();
      beingRead.add(job.id);
    });
    const problems = events.flatMap((event) => ("problem" in event ? event.problem : [])).slice(0, PROBLEMS_LISTED);
    const documents = events.flatMap((event) => ("document" in event ? datedByName(event.document, path) : []));
    if (documents.length === 0)
      return finish(job, { status: "failed", error: problems.join(" ") || "It holds no text.", pages: 0, tookMs: 0 });
    // Each job has a path of its own, since two senders' `invoice.pdf` must not replace each other.
    if (job.ingests) await ingest({ path: `/received/${job.id}/${job.localName}`, localPath: path, events });
    const result = resultOf(job, documents, problems);
    const status = problems.length > 0 ? "partial_success" : "completed";
    await finish(job, { status, pages: result.metadata.page_count, tookMs: Date.now() - began }, result);
  }

  return {
    async readDocument(id) {
      const job = await jobs.read(id);
      if (!job || job.outcome) return jobs.dropInput(id);
      const bytes = await jobs.inputOf(job);
      if (!bytes)
        return finish(job, { status: "failed", error: "It did not arrive whole. Send it again.", pages: 0, tookMs: 0 });
      const scratch = lake.scratch.part();
      try {
        await read(job, await placeFile(scratch, bytes, job.localName, Date.parse(job.createdAt)));
      } finally {
        beingRead.delete(id);
        scratch.close();
      }
    },
    async failDocument(id, cause) {
      const job = await jobs.read(id);
      log(`Job ${id} failed: ${cause}`);
      const error = "The server could not finish it, and its log says why.";
      if (job) await finish(job, { status: "failed", error, pages: 0, tookMs: 0 });
    },
    async deliverResult(id) {
      const job = await jobs.read(id);
      if (!job?.webhook) return;
      await webhooks.deliver(job.webhook, id, await jobs.view(job), signal()).catch((error: unknown) => {
        if (error instanceof NotDelivered) log(`Job ${id}: ${error.message}.`);
        throw error;
      });
    },
  };
}
