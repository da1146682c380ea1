// Behind `serve --accept-documents`: stores what is sent, and has a worker in this process read it.

import { randomUUID } from "node:crypto";
import { availableParallelism } from "node:os";
import { ReaderPool } from "../../activities/documents/readers.js";
import { createDocumentSteps } from "../../activities/documents/sent-documents.js";
import { messageOf } from "../../lib/basics/errors.js";
import { type SentDocument, SentDocuments } from "../../lib/lake/documents/sent-documents.js";
import { ResultWebhooks } from "../../lib/notify/result-webhooks.js";
import type { DocumentIntake } from "../../web/server/jobs/routes.js";
import { asActivities } from "../../worker/activities.js";
import { documentQueueOf } from "../../worker/queues.js";
import { runWorker } from "../../worker/worker.js";
import type { Context } from "../context.js";
import { startWorkflow } from "../durable.js";

const SMALL_BYTES = 2 ** 18;
const MOST_READERS = 4;
/** More than there are readers, so that slow webhooks do not hold them up. */
const STEPS_AT_ONCE = 32;
const LONGEST_SWEEP_PAUSE_MS = 600_000;
const PATIENCE_MS = 10_000;

export interface IntakeOptions {
  token: string;
  webhookHosts: readonly string[];
  keepMs: number;
}

export interface RunningIntake extends DocumentIntake {
  /** Rejects if the worker breaks down. */
  ended: Promise<void>;
  close(): Promise<void>;
}

export async function startIntake(
  context: Context,
  { token, webhookHosts, keepMs }: IntakeOptions,
): Promise<RunningIntake> {
  const lake = await context.createLake();
  const { log } = context;
  const webhooks = new ResultWebhooks(webhookHosts, token, lake.id);
  const jobs = new SentDocuments(lake);
  const readers = new ReaderPool(Math.min(MOST_READERS, availableParallelism()));
  const beingRead = new Set<string>();
  const { client, server } = await context.temporal();
  const taskQueue = documentQueueOf(lake);
  const stepsFor = (signal: () => AbortSignal) =>
    createDocumentSteps({ jobs, readers, webhooks, keepMs, beingRead, log, signal });
  // `serve` has a worker of its own, since only it knows the token that webhooks are encrypted under.
  const worker = await runWorker(server, "worker", {
    taskQueue,
    stepsAtOnce: STEPS_AT_ONCE,
    activities: (draining) => asActivities(stepsFor, draining),
  });

  const patiently = <T>(call: () => Promise<T>): Promise<T> =>
    client.connection.withDeadline(Date.now() + PATIENCE_MS, call);
  async function begin({ id, size, webhook }: SentDocument): Promise<void> {
    const args = [{ id, isSmall: size <= SMALL_BYTES, hasWebhook: Boolean(webhook) }];
    const workflow = { type: "documentWorkflow", workflowId: `document/${id}/${lake.id}`, taskQueue, args };
    await patiently(() => startWorkflow(context, workflow));
  }

  // The lake knows what was accepted, even where Temporal's own store was lost with a container.
  for (const id of await jobs.waiting()) {
    const job = await jobs.read(id);
    await (job ? begin(job) : jobs.dropInput(id));
  }
  const sweep = (): Promise<void> =>
    jobs.removeExpired().catch((error) => log(`Results could not be removed: ${messageOf(error)}`));
  await sweep();
  const sweeping = setInterval(sweep, Math.max(1000, Math.min(keepMs, LONGEST_SWEEP_PAUSE_MS)));

  return {
    ended: worker.ended,
    async submit({ documents, webhook, ...options }) {
      const about = { ...options, webhook: webhook && webhooks.seal(webhook), createdAt: new Date().toJSON() };
      const sent = documents.map(({ bytes, ...file }) => ({
        bytes,
        job: { ...about, ...file, size: bytes.length, id: randomUUID() },
      }));
      const results = await Promise.allSettled(
        sent.map(({ job, bytes }) => jobs.add(job, bytes).then(() => begin(job))),
      );
      const failure = results.find((result) => result.status === "rejected");
      if (!failure) return sent.map(({ job }) => job.id);
      // The sender gets no ids, and will send them all again.
      await Promise.allSettled(sent.map(({ job }) => jobs.dropInput(job.id)));
      throw failure.reason;
    },
    async view(id) {
      const job = await jobs.read(id);
      return job && jobs.view(job, beingRead.has(id));
    },
    waiting: async () => (await jobs.waiting()).length,
    usage: (start, end) => jobs.usage(start, end),
    async checkReady() {
      await jobs.waiting();
      await patiently(() => client.workflowService.describeNamespace({ namespace: server.namespace }));
    },
    async close() {
      clearInterval(sweeping);
      await worker.drain();
      await readers.close();
    },
  };
}
