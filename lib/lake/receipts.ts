// The receipts of each published job, beside its ledger entry. Losing them costs money at the next refresh, and no row.
import { z } from "zod";
import { type Past, pastOf, type Receipt } from "../planning/receipts.js";
import type { Job } from "../planning/task.js";
import { hashOf, readJson, saveJson } from "../storage/files.js";
import { readLedger } from "./ledger.js";
import * as records from "./records.js";
import type { ScreenFolder } from "./screens.js";

const stored = z.array(
  z.object({
    scope: records.scope.extend({ companies: z.string(), excluded: z.string() }),
    documents: records.seen,
    isAddition: z.boolean(),
  }),
);

/** A job has few distinct lists of companies, each of which many of its receipts name. */
const file = z.object({ lists: z.record(z.string(), records.ids), receipts: stored });

function readReceipts(screen: ScreenFolder, job: string): Receipt[] {
  const { lists = {}, receipts = [] } = readJson(screen.path("receipts", `${job}.json`), file) ?? {};
  return receipts.map(({ scope, ...receipt }) => ({
    ...receipt,
    scope: { ...scope, companies: lists[scope.companies] ?? [], excluded: lists[scope.excluded] ?? [] },
  }));
}

export function saveReceipts(screen: ScreenFolder, job: string, receipts: readonly Receipt[]): void {
  if (receipts.length === 0) return;
  const lists: Record<string, string[]> = {};
  const nameOf = (ids: string[]): string => {
    const name = hashOf(ids);
    lists[name] = ids;
    return name;
  };
  const named = receipts.map(({ scope, ...receipt }) => ({
    ...receipt,
    scope: { ...scope, companies: nameOf(scope.companies), excluded: nameOf(scope.excluded) },
  }));
  saveJson(screen.path("receipts", `${job}.json`), { lists, receipts: named } satisfies z.infer<typeof file>);
}

export function pastIn(screen: ScreenFolder, job: Job): Past {
  // A local screen drops the rows of days that have changed, and fetching those whole costs nothing.
  const isLocal = screen.read()?.service === "local";
  return pastOf(job, readLedger(screen), (entry) => (isLocal ? [] : readReceipts(screen, entry.job)), Date.now());
}
