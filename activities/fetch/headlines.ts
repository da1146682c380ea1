// The service does not say which company a headline matched, so that is read from the headline, by the companies' names.

import { inGroupsOf } from "../../lib/basics/lists.js";
import { callPatiently } from "../../lib/bigdata/lookup.js";
import type { Document } from "../../lib/bigdata/schemas.js";
import { type Tag, taggerFor } from "../../lib/corpus/tagger.js";
import type { JobStore } from "../../lib/lake/runs/job-store.js";
import { ApiError } from "../../lib/paying/errors.js";
import { MAX_NAMES } from "../../lib/planning/limits.js";
import type { Session } from "./session.js";

type Tagger = (text: string) => Tag[];

const taggers = new WeakMap<JobStore, Promise<Tagger>>();

/** What adds each headline's companies to a reply. Get it before the search, so that no failure here loses a paid reply. */
export async function headlineReader(session: Session): Promise<(documents: Document[]) => Document[]> {
  const { store } = session;
  if (store.job.match !== "headline" && store.job.match !== "all") return (documents) => documents;
  const loading = taggers.get(store) ?? loadTagger(session);
  taggers.set(store, loading);
  const tag = await loading.catch((error: unknown) => {
    taggers.delete(store);
    throw error;
  });
  return (documents) =>
    documents.map((document) => ({ ...document, headline_entities: tag(document.headline ?? "").map(({ id }) => id) }));
}

async function loadTagger(session: Session): Promise<Tagger> {
  const companies = [...(await session.companies())];
  const names = { ...(await session.names?.read()) };
  const lookUp = async (ids: string[]): Promise<void> => {
    const found = await callPatiently(session, { endpoint: "entities", price: {}, send: (api) => api.entities(ids) });
    for (const id of ids) names[id] = found[id]?.name ?? null;
  };
  const unknown = companies.filter((id) => names[id] === undefined);
  for (const result of await Promise.allSettled(inGroupsOf(unknown, MAX_NAMES).map(lookUp))) {
    // Chunks that are left without a company are counted in the report.
    if (result.status === "rejected" && !(result.reason instanceof ApiError)) throw result.reason;
  }
  await session.names?.update((known) => void Object.assign(known, { ...names, ...known }));
  return taggerFor(companies.map((id) => ({ id, name: names[id] ?? undefined })));
}
