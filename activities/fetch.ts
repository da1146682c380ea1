// The steps that fetch a job. Each is safe to repeat and to run twice at once.
import { ApiError } from "../lib/bigdata/errors.js";
import type { Item, Outcome } from "../lib/lake/job-store.js";
import { searchBatch } from "./batch.js";
import { Stopped } from "./call.js";
import { afterFailure } from "./failure.js";
import { lookUpNames } from "./names.js";
import { affordableParts, learnCap, partsOf } from "./parts.js";
import { planRound, refsFor } from "./rounds.js";
import { BadReply, search } from "./search.js";
import type { Session } from "./session.js";
import type { FetchSteps, JobRef, StepResult, TaskRef } from "./steps.js";
import { measure } from "./volume.js";

/** `sessionFor` returns nothing for a job that another run has finished. */
export function createFetchSteps(sessionFor: (job: JobRef) => Session | undefined): FetchSteps {
  const inSession = async (job: JobRef, work: (session: Session) => Promise<TaskRef[]>): Promise<StepResult> => {
    const session = sessionFor(job);
    if (!session) return { next: [] };
    if (session.isStopped()) return { next: [], stop: { reason: "cancelled" } };
    try {
      return { next: await work(session) };
    } catch (error) {
      if (error instanceof Stopped) return { next: [], stop: error.stop };
      if (!session.store.shelf.exists()) return { next: [] };
      throw error;
    }
  };
  const taskStep = (job: JobRef, ref: TaskRef): Promise<StepResult> =>
    inSession(job, (session) => claimed(session, ref, () => perform({ ...session, weight: ref.weight }, ref)));

  return {
    planRound: (job) => inSession(job, async (session) => planRound(session)),
    measureVolume: taskStep,
    searchBasket: taskStep,
    lookUpNames: taskStep,
    searchBatch: (job, ref) =>
      inSession(job, (session) => claimed(session, ref, () => searchBatch(session).then(() => []))),
  };
}

async function claimed({ store, signal }: Session, ref: TaskRef, work: () => Promise<TaskRef[]>): Promise<TaskRef[]> {
  const release = await store.shelf.claim(ref.id, signal);
  try {
    return store.shelf.exists() ? await work() : [];
  } finally {
    release();
  }
}

async function perform(session: Session, { id, from }: TaskRef): Promise<TaskRef[]> {
  const { store, runId } = session;
  const item = store.item(id, from);
  if (!item) throw new Error(`The task ${id} is not in the data directory. Do all workers share it?`);
  // An attempt that finds its result does not ask again.
  if (store.outcome(id)) return refsFor(session, store.after(id));
  const parts = partsOf(session, item.task) ?? (await affordableParts(session, item.task));
  if (parts) return refsFor(session, store.finish(id, { next: parts, runId }));
  const finding = await request(session, item).catch((error: unknown) => {
    if (error instanceof ApiError || error instanceof BadReply) return afterFailure(session, item, error);
    throw error;
  });
  if (!finding) return [];
  const next = store.finish(id, { ...finding, runId });
  await learnCap(session, item.task, finding);
  return refsFor(session, next);
}

function request(session: Session, { task, ...item }: Item): Promise<Omit<Outcome, "runId">> {
  if (task.kind === "search") return search(session, { ...item, task });
  return task.kind === "names" ? lookUpNames(session, task) : measure(session, task);
}
