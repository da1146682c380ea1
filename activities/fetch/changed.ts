// What a run does once the service's replies have changed. Each is billed and useless, so no basket is asked for twice.
import { call } from "../../lib/bigdata/call.js";
import { type ChangedReply, changeIn } from "../../lib/bigdata/changes.js";
import type { SearchQuery } from "../../lib/bigdata/payloads.js";
import { Stopped } from "../../lib/paying/pay.js";
import type { Basket } from "../../lib/planning/task.js";
import { learn, type Session } from "./session.js";

const MOST_CHANGED_REPLIES = 3;
const TRIAL_CHUNKS = 10;
/** A smaller basket is its own trial. */
const SMALLEST_WORTH_A_TRIAL = 5 * TRIAL_CHUNKS;

const NEXT_STEP =
  "Such replies are billed, and are not stored. Update smart-batching or tell the vendor, then give the same command again.";

/** Leaves a basket as a gap, for the next run. */
export function giveUpChanged({ store, runId }: Session, id: string, { message }: ChangedReply): Promise<void> {
  return store.giveUp(id, runId, { reason: "changed_reply", message: `${message}. ${NEXT_STEP}` });
}

/** Throws `Stopped` once the run has had a few such replies. */
export async function countChanged(session: Session, { message }: ChangedReply, replies = 1): Promise<void> {
  await learn(session, (learnt) => {
    learnt.changedReplies = (learnt.changedReplies ?? 0) + replies;
    learnt.hasPassedTrial = false;
  });
  if ((session.seen.learnt.changedReplies ?? 0) < MOST_CHANGED_REPLIES) return;
  throw new Stopped({ reason: "failed", message: `${message}. ${NEXT_STEP}` });
}

/**
 * Where this or an earlier run has had a changed reply, a few chunks show whether that still is so before a whole basket
 * is paid for. Throws `ChangedReply` if it is.
 */
export async function tryAFewChunks(session: Session, basket: Basket, query: SearchQuery): Promise<void> {
  const { changedReplies, hasPassedTrial } = session.seen.learnt;
  const isInDoubt = !hasPassedTrial && (changedReplies !== undefined || session.store.hasMet("changed_reply"));
  if (!isInDoubt || basket.mend || Math.min(basket.expected, query.max_chunks) < SMALLEST_WORTH_A_TRIAL) return;
  const results = await call(session, {
    endpoint: "search",
    price: { chunks: TRIAL_CHUNKS },
    send: (api) => api.search({ ...query, max_chunks: TRIAL_CHUNKS }),
    chunksIn: ({ returned }) => returned,
  });
  const change = changeIn(query, results);
  if (change) throw change;
  await learn(session, (learnt) => {
    learnt.hasPassedTrial = true;
  });
}
