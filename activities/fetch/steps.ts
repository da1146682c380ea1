// The steps that fetch a job. Each is safe to repeat and to run twice at once.

import { serviceNow } from "../../lib/bigdata/clock.js";
import type { Item, Outcome } from "../../lib/lake/runs/job-store.js";
import { describeJob } from "../../lib/lake/runs/overview.js";
import { tidy } from "../../lib/paying/account.js";
import type { RequestEvent } from "../../lib/paying/caller.js";
import { ApiError } from "../../lib/paying/errors.js";
import { Stopped } from "../../lib/paying/pay.js";
import type { Counts, FetchSteps, JobRef, StepResult, TaskRef } from "../steps.js";
import { searchBatch } from "./batch.js";
import { afterFailure } from "./failure.js";
import { storeFinding } from "./holding.js";
import { lookUpNames } from "./names.js";
import { BadReply, chunksToAsk, search } from "./search.js";
import { type JobAccess, openSession, type Session } from "./session.js";
import { affordableParts, learnCap, partsOf } from "./splitting.js";
import { measure } from "./volume.js";
import { hasGivenUp, planWave, refsFor } from "./waves.js";

/** As a staged row. A chunk has about 1,100 characters, which Parquet packs into less than half. */
const BYTES_A_CHUNK = 600;

type Work = (session: Session) => Promise<StepResult>;

/** `accessTo` returns nothing for a job that another run has finished. */
export function createFetchSteps(accessTo: (job: JobRef) => Promise<JobAccess | undefined>): FetchSteps {
  async function step(job: JobRef, task: TaskRef | undefined, work: Work): Promise<StepResult> {
    const access = await accessTo(job);
    if (!access) return { next: [] };
    if (await access.isStopped()) return { next: [], stop: { reason: "cancelled" } };
    const release = task && (await access.store.records.lockTask(task.id, access.signal));
    try {
      // Only now, since whoever had the task before may have finished it.
      const session = await openSession(access);
      return session ? await work({ ...session, tries: task?.tries }) : { next: [] };
    } catch (error) {
      if (error instanceof Stopped) return { next: [], stop: error.stop };
      if (!(await access.store.records.names())) return { next: [] };
      throw error;
    } finally {
      await release?.();
    }
  }
  const taskStep = (job: JobRef, task: TaskRef): Promise<StepResult> =>
    step(
      job,
      task,
      counting((session) => perform({ ...session, weight: task.weight }, task)),
    );
  const waveStep: Work = async (session) => ({ job: describeJob(session.store.job), next: await planWave(session) });

  return {
    planRound: (job) => step(job, undefined, waveStep),
    measureVolume: taskStep,
    searchBasket: taskStep,
    lookUpNames: taskStep,
    searchBatch: (job, task) =>
      step(
        job,
        task,
        counting((session) => searchBatch(session).then(() => [])),
      ),
  };
}

/** Adds to a task's result what its requests brought and cost. */
function counting(work: (session: Session) => Promise<TaskRef[]>): Work {
  return async (session) => {
    const counts: Counts = { requests: 0, chunks: 0, cost_usd: 0 };
    const observe = (event: RequestEvent): void => {
      counts.requests++;
      counts.chunks += event.chunks;
      counts.cost_usd = tidy(counts.cost_usd + event.usd);
      session.observe?.(event);
    };
    const next = await work({ ...session, observe });
    return { ...counts, next };
  };
}

async function perform(session: Session, { id, from }: TaskRef): Promise<TaskRef[]> {
  const { store, runId } = session;
  const item = store.item(id, from);
  if (!item) throw new Error(`The task ${id} is not in the lake. Do all workers have the same --data?`);
  // An attempt that finds its result does not ask again.
  if (store.outcome(id)) return refsFor(session, store.after(id));
  if (hasGivenUp(session, item)) return [];
  const parts = partsOf(session, item.task) ?? (await affordableParts(session, item.task));
  if (parts) return refsFor(session, await store.finish(id, { next: parts, runId }));
  const find = (attempt: Session) =>
    request(attempt, item).catch((error: unknown) => {
      if (error instanceof ApiError || error instanceof BadReply) return afterFailure(session, item, error);
      throw error;
    });
  const buy = () =>
    storeFinding(session, id, find, async (finding) => {
      const serviceAt = serviceNow(session.http);
      const next = await store.finish(id, { ...finding, runId, serviceAt });
      await learnCap(session, item.task, finding);
      return next;
    });
  const bytes = item.task.kind === "search" ? chunksToAsk(session, item.task) * BYTES_A_CHUNK : 0;
  const next = await (session.place ? session.place.disk.withRoomFor(bytes, buy) : buy());
  return refsFor(session, next ?? []);
}

function request(session: Session, { task, ...item }: Item): Promise<Omit<Outcome, "runId">> {
  if (session.held) return session.held(session);
  if (task.kind === "search") return search(session, { ...item, task });
  return task.kind === "names" ? lookUpNames(session, task) : measure(session, task);
}
