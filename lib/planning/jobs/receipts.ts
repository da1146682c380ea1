// A receipt says what was asked and which documents came back. A refresh asks the same again and leaves those out.
// The lake's rows cannot serve for this: it may hold one chunk of a late document, fetched for another company.

import { groupBy } from "../../basics/lists.js";
import { documentsIn, withAllDocuments } from "../replies/documents.js";
import { judge } from "../replies/judge.js";
import { type Cell, type Done, isComplete, type Job, type Scope, type Seen } from "../task.js";
import { DAY, intersect, merge, overlaps, subtract, type Window } from "../windows.js";
import { coveredBy, type Entry, missing, partsWithin } from "./coverage.js";

/** A check that found the `document` filter honoured is believed for this long. A reply that ignores it ends that. */
const CHECK_LIFE_MS = 30 * DAY * 1000;

export interface Receipt {
  scope: Scope;
  documents: Seen[];
  /** The request left known documents out, so this only adds to an earlier receipt of the same scope. */
  isAddition: boolean;
}

/** What the lake knows of the window that a job refreshes. */
export interface Past {
  receipts: Receipt[];
  /** What is covered without a receipt, as all that format 1 fetched is. */
  unlisted: Cell[];
  /** Whether the service has lately been seen to leave out the documents that it is told to. */
  honoursLists: boolean;
}

export const NO_PAST: Past = { receipts: [], unlisted: [], honoursLists: false };

export function receiptsOf(job: Job, done: readonly Done[]): Receipt[] {
  return judge(job, done).flatMap(({ verdict, basket: { scope }, reply: { documents } }) =>
    verdict === "whole" && documents
      ? [{ scope: withAllDocuments(scope), documents, isAddition: scope.knownDocuments !== undefined }]
      : [],
  );
}

export function pastOf(job: Job, ledger: readonly Entry[], read: (entry: Entry) => Receipt[], now: number): Past {
  const entries = ledger.filter(({ text, percentage }) => text === job.text && percentage >= job.percentage);
  const isNear = ({ cells, baselines }: Entry): boolean =>
    [...cells, ...baselines].some(({ window }) => overlaps(window, job.window));
  const near = entries.filter(isNear);

  const refetched: Cell[] = [];
  const found: Receipt[] = [];
  for (const entry of near.toReversed()) {
    // The reply to a sample holds only some of a document's chunks.
    if (isComplete(job) && entry.share < 1) continue;
    const own = read(entry).flatMap((receipt) => clip(receipt, job.window, entry.forgotten ?? []));
    found.push(...own.filter(({ scope }) => refetched.length === 0 || missing(scope, refetched).length > 0));
    if (entry.refetch) refetched.push(...coveredBy(entry));
  }
  const receipts = join(found);
  const listed = receipts.filter(({ isAddition, scope }) => !isAddition && !scope.alongside).map(({ scope }) => scope);
  const covered = partsWithin(
    job,
    near.flatMap((entry) => coveredBy(entry)),
  );
  const check = ledger.findLast(({ honoursLists }) => honoursLists !== undefined);
  return {
    receipts,
    unlisted: covered.flatMap((cell) => missing(cell, listed)),
    honoursLists: check?.honoursLists === true && now - check.recordedAt < CHECK_LIFE_MS,
  };
}

function clip(receipt: Receipt, within: Window, forgotten: readonly Window[]): Receipt[] {
  const inside = intersect(receipt.scope.window, within);
  return (inside ? subtract(inside, forgotten) : []).map((window) => ({
    ...receipt,
    scope: { ...receipt.scope, window },
    documents: documentsIn(receipt.documents, window),
  }));
}

/** One receipt for each stretch of time over which the same companies were asked for in the same way. */
function join(receipts: readonly Receipt[]): Receipt[] {
  const groups = groupBy(receipts, ({ scope }) => JSON.stringify([scope.companies, scope.excluded, scope.alongside]));
  return [...groups.values()].flatMap((alike) => {
    const originals = alike.filter(({ isAddition }) => !isAddition);
    const documents = alike.flatMap((receipt) => receipt.documents);
    const isAddition = originals.length === 0;
    return merge((isAddition ? alike : originals).map(({ scope }) => scope.window)).map((window) => ({
      scope: { ...alike[0].scope, window },
      documents: documentsIn(documents, window),
      isAddition,
    }));
  });
}
