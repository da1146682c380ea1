// An audit tells whether a reply was cut without trusting any count: it asks the same again, leaving out the reply's
// documents. If the reply was whole, nothing comes back and nothing is billed.

import { MAX_CHUNKS } from "../limits.js";
import type { Answered, Audit, AuditBasket, FollowUp, Job, Received, Scope, Task } from "../task.js";
import { documentsIn, leavingOut } from "./documents.js";

/** The first request asks for few chunks, since a service that ignores the list would return and bill them all. */
const TRIAL_CHUNKS = 30;
/** Where documents cannot be left out, this many are fetched again, to see whether others turn up among them. */
const RESAMPLED_DOCUMENTS = 30;
/** Late documents are a few percent of a day. More than this share of a reply is not explained by them. */
const MOST_LATE_SHARE = 0.1;

export const isAudit = (task: Task): task is AuditBasket => task.kind === "search" && task.audit !== undefined;

/** The first request of a reply's audit. None, if all its documents share a second and do not fit a list. */
export function auditOf({ id, basket, reply }: Answered): AuditBasket[] {
  const { asked, returned, lowest } = reply;
  // A flawed document would come back, and make a whole reply look cut.
  const knownDocuments = [...(basket.scope.knownDocuments ?? []), ...(reply.documents ?? []), ...(reply.flawed ?? [])];
  const audit: Audit = { of: id, step: "trial", asked, returned, lowest };
  const scope = { ...basket.scope, knownDocuments };
  return piecesOf(scope).length > 0 ? [requestOf(scope, audit, TRIAL_CHUNKS)] : [];
}

/** The parts of the window whose documents fit one list each. */
function piecesOf({ knownDocuments = [], ...plain }: Scope): Scope[] {
  return leavingOut(plain, knownDocuments).filter(
    (piece) => documentsIn(knownDocuments, piece.window).length === piece.knownDocuments?.length,
  );
}

function requestOf(scope: Scope, audit: Audit, maxChunks: number): AuditBasket {
  return { kind: "search", scope, expected: 0, basis: "estimated", maxChunks, audit };
}

/** What an audit's request asks for. Its own scope is that of the whole reply, which is what stays in doubt. */
export function askedBy({ scope, audit }: AuditBasket): Scope {
  if (audit.step !== "resample") return piecesOf(scope)[audit.piece ?? 0] ?? scope;
  const { knownDocuments = [], ...plain } = scope;
  const documents = documentsIn(knownDocuments, scope.window);
  const sample = documents
    .slice(Math.max(0, documents.length - RESAMPLED_DOCUMENTS) >> 1)
    .slice(0, RESAMPLED_DOCUMENTS);
  return {
    ...plain,
    window: { start: sample[0]?.[1] ?? scope.window.start, end: sample.at(-1)?.[1] ?? scope.window.end },
  };
}

/** The audit for a service that refuses or ignores lists of documents. */
export function byResampling({ scope, audit }: AuditBasket): AuditBasket {
  return requestOf(scope, { ...audit, step: "resample", piece: undefined }, audit.asked);
}

export function afterAudit(job: Job, task: AuditBasket, received: Received): FollowUp {
  const { scope, audit } = task;
  const known = new Map(scope.knownDocuments);
  const fresh = received.documents.filter(({ id }) => !known.has(id));
  const relevances = fresh.flatMap((document) => document.relevances);
  const unseen = relevances.length + received.flaws.filter(({ id }) => id && !known.has(id)).length;
  // A cut takes the chunks that rank lowest, whereas documents that have arrived since rank anywhere.
  const higher = relevances.filter((relevance) => (relevance ?? 0) > (audit.lowest ?? Number.POSITIVE_INFINITY));
  const areLate = higher.length > unseen / 2 && (job.provisional || unseen <= 5 + MOST_LATE_SHARE * audit.returned);
  if (unseen > 0 && !areLate) return { next: [], verdict: "cut" };
  if (audit.step === "resample") return { next: [], verdict: "whole" };
  if (fresh.length < received.documents.length) return { next: [byResampling(task)] };

  // Near-duplicates take up room before they are dropped, so the last word needs room for all that the reply lacked.
  // So do the chunks below a least relevance, and they can be nearly all.
  const lacked = Math.min(audit.asked - audit.returned, job.hasThreshold ? MAX_CHUNKS : 1.5 * audit.returned);
  const room = Math.min(MAX_CHUNKS, Math.ceil(lacked) + TRIAL_CHUNKS);
  const piece = audit.piece === undefined ? 0 : audit.piece + 1;
  const isLast = piece === piecesOf(scope).length;
  if (isLast) return { next: [], verdict: "whole" };
  return { next: [requestOf(scope, { ...audit, step: "rest", piece }, room)] };
}
