// Batch Search. Each call moves the job's batch on as far as it can, then asks to be called again later, so the
// waiting is Temporal's and survives restarts.

import {
  type BatchLine,
  batchLines,
  batchState,
  createBatch,
  hasFailed,
  queryKey,
  uploadBatch,
} from "../../lib/bigdata/batches.js";
import { call } from "../../lib/bigdata/call.js";
import { ChangedReply } from "../../lib/bigdata/changes.js";
import { parseReply, type Reply } from "../../lib/bigdata/client.js";
import { serviceNow } from "../../lib/bigdata/clock.js";
import { type SearchResults, searchResults } from "../../lib/bigdata/schemas.js";
import type { Item } from "../../lib/lake/runs/job-store.js";
import { confirm, quote, release, reserve, writeOff } from "../../lib/paying/account.js";
import { ApiError } from "../../lib/paying/errors.js";
import { book, Stopped } from "../../lib/paying/pay.js";
import { RetryLater } from "../../lib/paying/retry.js";
import { BATCH_PRICE } from "../../lib/planning/estimate.js";
import type { Basket } from "../../lib/planning/task.js";
import type { BatchState, OpenBatch } from "./batch-state.js";
import { countChanged, giveUpChanged, tryAFewChunks } from "./changed.js";
import { countAttempt, retryOrHalt } from "./failure.js";
import { headlineReader } from "./headlines.js";
import { BadReply, keepReply, queryFor } from "./search.js";
import type { Session } from "./session.js";
import { affordableParts } from "./splitting.js";
import { goesInBatch, hasGivenUp, isDue } from "./waves.js";

/** The service's limit is not known; a batch of this size is known to work. */
const MOST_LINES = 1000;
/** After an upload with no known end, how long the batch gets to show that it arrived. */
const UPLOAD_DOUBT_MS = 20_000;
const BATCH_PATIENCE_MS = 36 * 3_600_000;

export async function searchBatch(session: Session): Promise<void> {
  if (await session.isStopped()) throw new Stopped({ reason: "cancelled" });
  let batch = session.seen.batch.open;
  try {
    // A batch that was never sent has cost nothing, and may hold what is no longer wanted.
    const isUnsent = batch?.uploadBegunAt === undefined && batch?.runId !== session.runId;
    if (batch && isUnsent) return await close(session, batch, { billed: false });
    batch ??= await create(session);
    if (batch) await moveOn(session, batch);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    if (!batch && !error.passing && !error.refusesAll) {
      const message = `${error.message}. Have Batch Search enabled for the account, or go on without --batch.`;
      throw new Stopped({ reason: "failed", message });
    }
    if (batch && error.details.status === 404) return close(session, batch, { billed: true });
    throw retryOrHalt(await countAttempt(session, "batch", error), error);
  }
}

async function create(session: Session): Promise<OpenBatch | undefined> {
  const { store, account, limits, runId } = session;
  const due = store
    .survey()
    .pending.filter((item): item is Item<Basket> => goesInBatch(session, item))
    .filter((item) => isDue(session, item) && !hasGivenUp(session, item))
    .slice(0, MOST_LINES)
    .map(({ id, from, task }) => ({ id, from, task, asked: queryFor(session, task).max_chunks }));
  const [first] = due;
  if (!first) return undefined;
  const priceOf = (chunks: number) => ({ chunks, factor: BATCH_PRICE });
  if (!due.some(({ asked }) => quote(session.seen.account, limits, priceOf(asked)))) {
    const next = await affordableParts(session, first.task, BATCH_PRICE);
    if (!next) throw new Stopped({ reason: "budget" });
    await store.finish(first.id, { next, runId });
    return undefined;
  }

  const largest = due.reduce((a, b) => (b.task.expected > a.task.expected ? b : a));
  try {
    await tryAFewChunks(session, largest.task, queryFor(session, largest.task));
  } catch (error) {
    if (!(error instanceof ChangedReply)) throw error;
    await giveUpChanged(session, largest.id, error);
    await countChanged(session, error);
    return undefined;
  }

  const send = async () => ({ value: await createBatch(session.http) });
  const { batch_id: id, presigned_url: uploadUrl } = await call(session, { endpoint: "batches", price: {}, send });
  const lines = await account.update((state) =>
    due.flatMap(({ task: _, ...line }) => {
      const reserved = reserve(state, limits, priceOf(line.asked));
      return reserved ? [{ ...line, reserved }] : [];
    }),
  );
  if (lines.length === 0) throw new Stopped({ reason: "budget" });
  return save(session, { id, uploadUrl, createdAt: Date.now(), uploaded: false, runId: session.runId, lines });
}

async function moveOn(session: Session, batch: OpenBatch): Promise<void> {
  const age = Date.now() - batch.createdAt;
  const later = new RetryLater("Waiting for Batch Search", Math.ceil(Math.min(1000 + age / 10, 60_000)));
  if (batch.uploadBegunAt !== undefined) {
    const send = async () => ({ value: await batchState(session.http, batch.id) });
    const { status, output_file_url: output } = await call(session, { endpoint: "batches", price: {}, send });
    const ended = ["completed", "failed", "cancelled"].includes(status);
    if (ended && output) return finish(session, batch, output);
    if (ended || age > BATCH_PATIENCE_MS) return close(session, batch, { billed: true });
    if (batch.uploaded || status !== "pending" || Date.now() - batch.uploadBegunAt < UPLOAD_DOUBT_MS) throw later;
  }
  // A repeated upload goes to the same batch, never to a new one.
  const begun = await save(session, { ...batch, uploadBegunAt: Date.now() });
  try {
    await uploadBatch(
      session.http,
      batch.uploadUrl,
      linesOf(session, batch).map(({ query }) => query),
    );
  } catch (error) {
    const expired = error instanceof ApiError && [400, 403].includes(error.details.status ?? 0);
    if (expired) return close(session, batch, { billed: batch.uploadBegunAt !== undefined });
    throw error;
  }
  await save(session, { ...begun, uploaded: true });
  throw later;
}

function linesOf(session: Session, batch: OpenBatch) {
  return batch.lines.map((line) => {
    const item = session.store.item(line.id, line.from) as Item<Basket>;
    return { ...line, item, query: { ...queryFor(session, item.task), max_chunks: line.asked } };
  });
}

/** All lines are paid for, so changed replies stop the run only once the others are kept. */
async function finish(session: Session, batch: OpenBatch, url: string): Promise<void> {
  const changes = await collect(session, batch, url);
  await close(session, batch, { billed: false });
  if (changes[0]) await countChanged(session, changes[0], changes.length);
}

/** Returns an error for each line whose reply had changed. */
async function collect(session: Session, batch: OpenBatch, url: string): Promise<ChangedReply[]> {
  const { store, account, runId } = session;
  const lines = linesOf(session, batch);
  const readHeadlines = await headlineReader(session);
  const byQuery = new Map(lines.map((line) => [queryKey(line.query), line]));
  let base: number | undefined;
  const lineFor = async (output: BatchLine) => {
    const echoed = byQuery.get(queryKey(output.query));
    if (echoed || output.line_number == null) return echoed;
    base ??= await firstLineNumber(session, url, lines.length);
    return lines[output.line_number - base];
  };

  // A line may have been searched as soon as the batch was made.
  const collectedAt = serviceNow(session.http);
  const serviceAt = collectedAt && collectedAt - Math.floor(Math.max(0, Date.now() - batch.createdAt) / 1000);
  const changes: ChangedReply[] = [];
  const noteIfChanged = async (id: string, error: unknown): Promise<void> => {
    if (!(error instanceof ChangedReply)) return;
    changes.push(error);
    await giveUpChanged(session, id, error);
  };

  let [answered, matched] = [0, 0];
  for await (const output of batchLines(session.http, url)) {
    if (hasFailed(output)) continue;
    const line = await lineFor(output);
    answered++;
    if (line) matched++;
    if (!line || store.outcome(line.id)) continue;
    let reply: Reply<SearchResults>;
    try {
      if (output.response === undefined) throw new ChangedReply("a line of a batch has no `response`");
      reply = parseReply(searchResults, output.response);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      await account.update((state) => writeOff(state, line.reserved));
      await noteIfChanged(line.id, error);
      continue;
    }
    const results = { ...reply.value, documents: readHeadlines(reply.value.documents) };
    const finding = await keepReply(session, line.item, line.query, results).catch((error: unknown) => {
      if (!(error instanceof BadReply || error instanceof ChangedReply)) throw error;
      return noteIfChanged(line.id, error);
    });
    if (finding) await store.finish(line.id, { ...finding, runId, serviceAt });
    // A bad reply is billed too. Its reservation ends with the batch, as that of any line without a result does.
    const chunks = reply.value.returned;
    const usd = await book(account, (state) => {
      if (finding && batch.runId === runId) release(state, line.reserved);
      return confirm(state, { chunks, factor: BATCH_PRICE }, reply.usage);
    });
    session.observe?.({ endpoint: "batch-line", result: "ok", chunks, usd });
  }
  if (answered === 0 || matched > 0) return changes;
  for (const { id, reserved } of lines) {
    await account.update((state) => writeOff(state, reserved));
    await noteIfChanged(id, new ChangedReply("the lines of a batch have no readable `query` or `line_number`"));
  }
  return changes;
}

/** Whether lines count from 0 or from 1 is not known. NaN if the output does not show it, which matches no line. */
async function firstLineNumber(session: Session, url: string, count: number): Promise<number> {
  for await (const { line_number: number } of batchLines(session.http, url)) {
    if (number === 0 || number === count) return number === 0 ? 0 : 1;
  }
  return Number.NaN;
}

/** Lines without a result go into the next batch. Their reservations stand if they may have been billed. */
async function close(session: Session, batch: OpenBatch, { billed }: { billed: boolean }): Promise<void> {
  const failures = { ...session.seen.batch.failures };
  const failed = batch.lines.filter(({ id }) => !session.store.outcome(id));
  for (const { id } of failed) failures[id] = (failures[id] ?? 0) + 1;
  await saveState(session, { failures });
  if (billed || batch.runId !== session.runId) return;
  await session.account.update((state) => {
    for (const { reserved } of failed) release(state, reserved);
  });
}

async function save(session: Session, open: OpenBatch): Promise<OpenBatch> {
  await saveState(session, { ...session.seen.batch, open });
  return open;
}

async function saveState({ store, seen }: Session, state: BatchState): Promise<void> {
  await store.records.write("batch", state);
  seen.batch = state;
}
