import type { Account } from "../../paying/account.js";
import { dateOf } from "../../planning/windows.js";
import type { RunCounts } from "../tables/publish.js";
import type { Report } from "./report.js";
import type { Run } from "./runs.js";
import { dollarsOf } from "./spend.js";

/** The report of a run that is still open. */
export function reportOf(run: Run, account: Account, { fetched, written }: RunCounts): Report {
  const { confirmed, unconfirmed } = account;
  return {
    screen: run.screen.name,
    run_id: run.id,
    kind: run.kind,
    status: "running",
    start_date: dateOf(run.window.start),
    end_date: dateOf(run.window.end),
    chunk_percentage: run.screen.percentage,
    started_at: run.startedAt,
    ended_at: null,
    requests: account.requests,
    chunks_fetched: fetched,
    chunks_written: written,
    duplicates: fetched - written,
    usage: account.usage,
    units: confirmed.units,
    unconfirmed_units: unconfirmed.units,
    tokens: confirmed.tokens,
    billing: account.billing?.source === "assumed" ? undefined : account.billing?.kind,
    cost_usd: dollarsOf(account),
    unconfirmed_usd: unconfirmed.usd,
    gaps: [],
    warnings: [],
    error: null,
  };
}
