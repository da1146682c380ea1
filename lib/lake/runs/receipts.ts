// The receipts of each published job, beside its ledger entry. Losing them costs money at the next refresh, and no row.
import { z } from "zod";
import { type Past, pastOf, type Receipt } from "../../planning/jobs/receipts.js";
import type { Job } from "../../planning/task.js";
import { overlaps } from "../../planning/windows.js";
import { hashOf } from "../../storage/files.js";
import { ignoreDamage } from "../../storage/json.js";
import type { ScreenFolder } from "../screens.js";
import { readLedger } from "./ledger.js";
import * as records from "./records.js";

const stored = z.array(
  z.object({
    scope: records.scope.extend({ companies: z.string(), excluded: z.string() }),
    documents: records.seen,
    isAddition: z.boolean(),
  }),
);

/** A job has few distinct lists of companies, each of which many of its receipts name. */
export const receiptsSchema = z.object({ lists: z.record(z.string(), records.ids), receipts: stored });

async function readReceipts(screen: ScreenFolder, job: string): Promise<Receipt[]> {
  const file = await screen.records.read(screen.key("receipts", `${job}.json`), receiptsSchema).catch(ignoreDamage);
  const { lists = {}, receipts = [] } = file ?? {};
  return receipts.map(({ scope, ...receipt }) => ({
    ...receipt,
    scope: { ...scope, companies: lists[scope.companies] ?? [], excluded: lists[scope.excluded] ?? [] },
  }));
}

export async function saveReceipts(screen: ScreenFolder, job: string, receipts: readonly Receipt[]): Promise<void> {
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
  await screen.records.write(screen.key("receipts", `${job}.json`), { lists, receipts: named } satisfies z.infer<
    typeof receiptsSchema
  >);
}

export async function pastIn(screen: ScreenFolder, job: Job): Promise<Past> {
  const ledger = await readLedger(screen);
  const receipts = new Map<string, Receipt[]>();
  // A local screen drops the rows of days that have changed, and fetching those whole costs nothing.
  const isLocal = (await screen.read())?.service === "local";
  for (const entry of isLocal ? [] : ledger) {
    const touches = [...entry.cells, ...entry.baselines].some(({ window }) => overlaps(window, job.window));
    if (touches && entry.text === job.text) receipts.set(entry.job, await readReceipts(screen, entry.job));
  }
  return pastOf(job, ledger, (entry) => receipts.get(entry.job) ?? [], Date.now());
}
