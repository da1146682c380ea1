// What several checks look at. Each part is bought once, when the first check needs it.

import { sum } from "../../lib/basics/lists.js";
import { type Document, parseTimestamp } from "../../lib/bigdata/schemas.js";
import type { ApiError } from "../../lib/paying/errors.js";
import { DAY } from "../../lib/planning/windows.js";
import { orRefusal, Untestable } from "./check.js";
import type { Mentions, Probe, Searched } from "./probe.js";
import { type Counted, findSmallScope } from "./sample.js";
import { findSubject, OTHER_SUBJECT, type Subject, type Wanted } from "./subject.js";

/** Room for a search to return more than was counted. */
const SPARE_CHUNKS = 4;

export interface Sample extends Counted {
  asked: number;
  reply: Searched;
}

/** The sample's search once more, without its documents. */
export interface Audit {
  excluded: string[];
  /** One document is not excluded, to tell a filter that works from one that lets nothing through. */
  spared: Document | undefined;
  reply: Searched | ApiError;
}

export interface Evidence {
  probe: Probe;
  subject(): Promise<Subject>;
  /** The entities that the subject's chunks name. */
  mentions(): Promise<Mentions>;
  sample(): Promise<Sample>;
  /** The sample's documents; there is at least one. */
  documents(): Promise<[Document, ...Document[]]>;
  audit(): Promise<Audit>;
}

export function gatherEvidence(probe: Probe, wanted: Wanted): Evidence {
  const subject = once(() => findSubject(probe, wanted));
  const mentions = once(async () => probe.mentions((await subject()).scope));

  const sample = once(async (): Promise<Sample> => {
    const { scope, counted } = await findSmallScope(probe, await subject(), mentions);
    const asked = counted + SPARE_CHUNKS;
    return { scope, counted, asked, reply: await probe.search(scope, asked) };
  });

  async function documents(): Promise<[Document, ...Document[]]> {
    const [first, ...others] = (await sample()).reply.documents;
    if (!first) throw new Untestable(`The search brought no document to try this on. ${OTHER_SUBJECT}`);
    return [first, ...others];
  }

  const audit = once(async (): Promise<Audit> => {
    const first = await sample();
    const shortestFirst = (await documents()).toSorted((a, b) => a.chunks.length - b.chunks.length);
    const spared = shortestFirst.length > 1 ? shortestFirst.shift() : undefined;
    const excluded = shortestFirst.map(({ id }) => id);
    const room = roomFor(spared ? [spared] : [], first);
    const reply = await orRefusal(probe.search({ ...first.scope, withoutDocuments: excluded }, room));
    return { excluded, spared, reply };
  });

  return { probe, subject, mentions, sample, documents, audit };
}

/**
 * The chunks to ask for so that these documents of the sample can come again, though near-duplicates take places. A lost
 * reply counts against the limit at the price of all that was asked for, so that is kept low.
 */
export function roomFor(documents: readonly Document[], { counted, asked, reply }: Sample): number {
  const unseen = Math.max(0, counted - sum(reply.documents, ({ chunks }) => chunks.length));
  return Math.min(asked, sum(documents, ({ chunks }) => chunks.length) + unseen + 2);
}

function once<T>(get: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => {
    result ??= get();
    return result;
  };
}

/** In whole seconds, as windows are. */
export const timeOf = ({ timestamp }: Document): number => Math.floor(parseTimestamp(timestamp) / 1000);

/** Prefers a document that is not dated midnight, where many share one second. */
export const withOwnSecond = (documents: readonly Document[]): Document | undefined =>
  documents.find((document) => timeOf(document) % DAY !== 0) ?? documents[0];
