// Decides what a failed request means: try again later, split it, go on without it, leave a gap, or stop the run.

import { call } from "../../lib/bigdata/call.js";
import { ChangedReply } from "../../lib/bigdata/changes.js";
import { buildSearchQuery, optionsFor } from "../../lib/bigdata/payloads.js";
import type { Item } from "../../lib/lake/runs/job-store.js";
import { ApiError, withAdvice } from "../../lib/paying/errors.js";
import { Stopped } from "../../lib/paying/pay.js";
import {
  RetryLater,
  retryDelay,
  retryLater,
  THROUGH_A_BLOCK,
  THROUGH_AN_OUTAGE,
  type Tries,
  withOneMoreFailure,
} from "../../lib/paying/retry.js";
import { afterRefusedList, afterTooComplex } from "../../lib/planning/baskets/follow-ups.js";
import { type Finding, type GapReason, isOptional, scopeOf, type Task } from "../../lib/planning/task.js";
import { countChanged, giveUpChanged } from "./changed.js";
import { BadReply } from "./search.js";
import { learn, type Session } from "./session.js";

/** From this attempt on, a failure is followed by a trivial request that shows whether the service is up. */
const PROBE_FROM_ATTEMPT = 4;
const STRIKES = 4;
/** Each such reply is billed in full, so a basket gets fewer tries, and the run ends if several baskets use theirs up. */
const STRIKES_FOR_IGNORED_FILTER = 3;
const MOST_BASKETS_IGNORED = 3;

/** From this attempt on, the run's progress says why it is waiting. */
const SHOWN_FROM_ATTEMPT = 3;
const RETRIES_KEPT = 20;

const NEXT_STEP: Record<string, string> = {
  unauthorized: "Check BIGDATA_API_KEY",
  blocked: "If the key was revoked, renew BIGDATA_API_KEY",
  no_credit: "Top up the account's credits",
  no_route: "Check BIGDATA_API_BASE_URL",
};

/** Returns a finding to go on with, or nothing if the task is now a gap. Throws `RetryLater` or `Stopped`. */
export async function afterFailure(
  session: Session,
  item: Item,
  error: ApiError | BadReply,
): Promise<Finding | undefined> {
  const { store, runId } = session;
  const { id, task } = item;
  const tries = await countAttempt(session, id, error);
  const giveUp = async (reason: GapReason): Promise<Finding | undefined> => {
    if (isOptional(task)) return { next: [], warning: `${lossOf(task)} ${error.message}.` };
    await store.giveUp(id, runId, { reason, message: `${error.message}.` });
    return undefined;
  };

  if (error instanceof ChangedReply) {
    if (task.kind === "rank" || task.kind === "names") return giveUp("changed_reply");
    if (task.kind === "search") await giveUpChanged(session, id, error);
    await countChanged(session, error);
    if (task.kind === "search") return undefined;
    // A count costs next to nothing, and a job that went on without it would have no baseline.
    throw new RetryLater(error.message, retryDelay(tries.attempts), tries);
  }

  if (error instanceof ApiError && !error.passing) {
    const refusedAlone = error.fault === "too_complex" || error.fault === "rejected";
    const shorter = refusedAlone ? afterRefusedList(store.job, task) : undefined;
    const next = shorter ?? (error.fault === "too_complex" ? afterTooComplex(store.job, task) : undefined);
    if (next) return { next };
    const notOffered = isOptional(task) && !error.refusesAll;
    if (refusedAlone || notOffered) return giveUp("rejected");
    throw halt(error);
  }

  const probe = error instanceof ApiError && !error.overRate && tries.attempts >= PROBE_FROM_ATTEMPT;
  // A reply that came and was billed needs no probe, which could fail in the same way and so keep the tries going.
  const wasAnswered = error instanceof BadReply || error.details.partial === true;
  if (wasAnswered || (probe && (await serviceIsUp(session, task)))) {
    tries.strikes++;
    const reason = error instanceof BadReply ? error.reason : "error";
    if (reason === "ignored_filter" && tries.strikes >= STRIKES_FOR_IGNORED_FILTER) {
      await giveUp(reason);
      await learn(session, (learnt) => {
        learnt.ignoredBaskets = (learnt.ignoredBaskets ?? 0) + 1;
      });
      if ((session.seen.learnt.ignoredBaskets ?? 0) < MOST_BASKETS_IGNORED) return undefined;
      const message = `${error.message}, again and again, and such replies are billed. Tell the vendor, then give the same command again.`;
      throw new Stopped({ reason: "failed", message });
    }
    if (tries.strikes >= STRIKES) return giveUp(reason);
  }
  throw retryOrHalt(tries, error);
}

export async function countAttempt(session: Session, id: string, { message }: Error): Promise<Tries> {
  const tries = withOneMoreFailure(session.tries);
  if (tries.attempts >= SHOWN_FROM_ATTEMPT) {
    await learn(session, (learnt) => {
      const others = (learnt.retried ?? []).filter((task) => task.id !== id);
      learnt.retried = [{ id, message }, ...others].slice(0, RETRIES_KEPT);
    });
  }
  return tries;
}

export function retryOrHalt(tries: Tries, error: ApiError | BadReply): RetryLater | Stopped {
  // A bad reply is given up by its strikes.
  if (!(error instanceof ApiError)) return new RetryLater(error.message, retryDelay(tries.attempts), tries);
  const patience = error.fault === "blocked" ? THROUGH_A_BLOCK : THROUGH_AN_OUTAGE;
  return (error.passing && retryLater(tries, error, patience)) || halt(error);
}

function halt(error: ApiError): Stopped {
  const next = NEXT_STEP[error.fault] ?? "Wait until the service is back";
  return new Stopped({ reason: "failed", message: `${withAdvice(error, next)}, then give the same command again.` });
}

function lossOf(task: Task): string {
  if (task.kind === "names") return "Some companies' names could not be looked up.";
  return "Some counts could not be taken, so the run may have cost more and --refresh may have less to go by.";
}

async function serviceIsUp(session: Session, task: Task): Promise<boolean> {
  const { companies, window } = session.store.job;
  const instant = { start: window.start - 1, end: window.start - 1 };
  const options = optionsFor(null, {}, scopeOf(companies.slice(-1), instant));
  const query = buildSearchQuery({ ...options, maxChunks: 1 });
  try {
    if (task.kind === "search") {
      await call(session, { endpoint: "search", price: { chunks: 1 }, send: (api) => api.search(query) });
    } else
      await call(session, { endpoint: "volume", price: { units: 1 }, send: (api) => api.volume(options, instant) });
    return true;
  } catch (error) {
    if (error instanceof ApiError) return false;
    throw error;
  }
}
