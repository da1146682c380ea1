// Decides which replies of a complete run are whole. Counts can be too low and replies can stop early, so a reply is
// believed only where counts, its own size and the other replies agree. Otherwise it is audited, or split and fetched again.

import { groupBy } from "../../basics/lists.js";
import { splitCut } from "../baskets/slicing.js";
import { NEAR_CAP } from "../limits.js";
import { type Answered, type Done, isComplete, type Job, type Reply, type Task } from "../task.js";
import { countIn } from "../windows.js";
import { auditOf, isAudit } from "./audit.js";

/** A cap below this would leave so many replies short of their counts that those are audited anyway. */
export const SMALLEST_UNNOTICED_CAP = 200;
/** Replies that were cut at the same place differ by this much, since each drops its own near-duplicates. */
const LIKE_SIZE = 0.85;
/** An audit vouches for replies up to a little larger. A cap between the two would show as a short reply. */
const VOUCHED_SIZE = 0.93;

export type Verdict = "whole" | "cut" | "unsure";

export interface Judged extends Answered {
  verdict: Verdict;
  /** The requests that settle the doubt, or that fetch a cut reply again in parts. */
  next: Task[];
}

export const isNearCap = ({ asked, returned }: Reply): boolean => returned >= NEAR_CAP * asked;

/** Near-duplicates are about 2% of a count. */
export function isShort({ basket, reply }: Answered): boolean {
  return basket.basis === "measured" && reply.returned < 0.95 * basket.expected - 5;
}

const sizeOf = ({ basket, reply }: Answered): number =>
  Math.max(reply.returned, basket.basis === "measured" ? basket.expected : 0);

export function repliesIn(done: readonly Done[]): Answered[] {
  return done.flatMap(({ id, task, finding }) =>
    task.kind === "search" && !task.audit && finding.search
      ? [{ id, basket: task, reply: finding.search, finding }]
      : [],
  );
}

/** The reply that a task looks into, if it does. */
export function subjectOf(task: Task): string | undefined {
  if (isAudit(task)) return task.audit.of;
  return task.kind === "count" && task.purpose === "check" ? task.of : undefined;
}

export function judge(job: Job, done: readonly Done[]): Judged[] {
  const replies = repliesIn(done);
  if (!isComplete(job)) return replies.map((answered) => ({ ...answered, verdict: "whole", next: [] }));
  const inquiries = groupBy(done, ({ task }) => subjectOf(task));
  const auditVerdictOf = ({ id }: Answered) =>
    inquiries.get(id)?.find(({ finding }) => finding.verdict)?.finding.verdict;
  const alone = replies.map((answered) => judgeAlone(job, answered, inquiries.get(answered.id) ?? []));

  // One cut that no reply went beyond shows a cap, which has then cut the others of that size too.
  const longest = replies.reduce((most, { reply }) => Math.max(most, reply.returned), 0);
  const caps = replies
    .filter((answered) => auditVerdictOf(answered) === "cut" && answered.reply.returned >= LIKE_SIZE * longest)
    .map(({ reply }) => reply.returned);
  const cap = Math.min(...caps);
  const judged = alone.map((one) => (isOnTrust(one) && one.reply.returned >= LIKE_SIZE * cap ? cut(job, one) : one));

  // Until an audit has shown that replies can be as long as the longest, those are all in doubt.
  const trusted = judged.filter(isOnTrust);
  const [largest] = trusted.toSorted((a, b) => sizeOf(b) - sizeOf(a));
  const audited = replies.filter((answered) => auditVerdictOf(answered) === "whole");
  const size = largest ? sizeOf(largest) : 0;
  if (size < SMALLEST_UNNOTICED_CAP || audited.some((answered) => sizeOf(answered) >= VOUCHED_SIZE * size))
    return judged;
  const audit = largest ? auditOf(largest) : [];
  return judged.map((one) => {
    if (audit.length === 0 || !isOnTrust(one) || sizeOf(one) < LIKE_SIZE * size) return one;
    return { ...one, verdict: "unsure", next: one === largest ? audit : [] };
  });
}

/** Replies that format 1 stored list no documents, and keep the verdict that they had. */
const isOnTrust = ({ verdict, reply }: Judged): boolean => verdict === "whole" && reply.documents !== undefined;

function cut(job: Job, answered: Answered): Judged {
  const next = splitCut(job, answered);
  return { ...answered, verdict: "cut", next };
}

/** By the reply's own recount and audit. `afterSearch` has asked for those. */
function judgeAlone(job: Job, answered: Answered, inquiries: readonly Done[]): Judged {
  const { id, basket, reply, finding } = answered;
  const as = (verdict: Verdict, next: Task[] = []): Judged => ({ ...answered, verdict, next });
  const isHalved = finding.next.some((task) => task.kind === "search" && task.basis === "blind");
  if (finding.gap || isHalved) return as("cut");
  const verdict = inquiries.find((inquiry) => inquiry.finding.verdict)?.finding.verdict;
  if (verdict) return verdict === "cut" ? cut(job, answered) : as("whole");

  const asked = finding.next.find((task) => subjectOf(task) === id);
  if (!asked) return as("whole");
  const recount = inquiries.find(({ task }) => task.kind === "count")?.finding;
  if (!recount) return as("unsure");
  // The recount has planned new baskets, or was too complex and has been split.
  if (recount.next.length > 0 || !recount.series) return as("cut");
  if (countIn(recount.series, basket.scope.window) >= reply.returned) return as("whole");
  // Search holds more than volume counts, so the count says nothing.
  const audit = auditOf(answered);
  return isNearCap(reply) || audit.length === 0 ? cut(job, answered) : as("unsure", audit);
}

/** The size of the replies that were cut although they seemed to fit, if no reply has been much longer. */
export function capShownBy(job: Job, done: readonly Done[]): number | undefined {
  const judged = judge(job, done);
  const longest = judged.reduce((most, { reply }) => Math.max(most, reply.returned), 0);
  const sizes = judged
    .filter(({ verdict, next }) => verdict === "cut" && next.length > 0)
    .map(({ reply }) => reply.returned)
    .filter((returned) => returned >= LIKE_SIZE * longest);
  return sizes.length > 0 ? Math.min(...sizes) : undefined;
}
