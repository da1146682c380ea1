// The outcomes for a terminal, for a program, and for a bug report.
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { groupBy } from "../../lib/basics/lists.js";
import { DEFAULT_BASE_URL } from "../../lib/bigdata/connection.js";
import type { Account } from "../../lib/paying/account.js";
import type { Context } from "../context.js";
import { dollars, plural } from "../format.js";
import type { Settings } from "../options/settings.js";
import type { Outcome, Status } from "./check.js";

const WIDTH = 100;
const LABEL_WIDTH = 9;

export interface Report {
  checks: { name: string; status: Status; detail: string }[];
  cost_usd: number;
}

export function reportOf(outcomes: readonly Outcome[], { confirmed }: Account): Report {
  const checks = outcomes.map(({ name, status, seen, ifNot }) => ({
    name,
    status,
    detail: `${seen} ${consequenceOf(status, ifNot)}`,
  }));
  return { checks, cost_usd: Number(confirmed.usd.toFixed(6)) };
}

const consequenceOf = (status: Status, ifNot: string): string =>
  `${status === "differs" ? "What follows" : "If it did not hold"}: ${ifNot}`;

/** What holds takes one row, and so do the checks that are unknown for one reason. */
export function describeOutcomes(outcomes: readonly Outcome[], { confirmed, requests }: Account): string[] {
  const withStatus = (wanted: Status): Outcome[] => outcomes.filter(({ status }) => status === wanted);
  const [holding, differing, open] = [withStatus("holds"), withStatus("differs"), withStatus("unknown")];
  const namesOf = (some: readonly Outcome[]): string => some.map(({ name }) => name).join(", ");
  const rows = [
    ...(holding.length > 0 ? row("holds", [namesOf(holding)]) : []),
    ...[...groupBy(open, ({ seen }) => seen)].flatMap(([seen, some]) => row("unknown", [namesOf(some), seen])),
    ...differing.flatMap(({ name, status, seen, ifNot }) => row("DIFFERS", [name, seen, consequenceOf(status, ifNot)])),
  ];
  const tally = [
    `${holding.length} of ${outcomes.length} checks hold`,
    ...(differing.length > 0 ? [plural(differing.length, "differs", "differ")] : []),
    ...(open.length > 0 ? [`${open.length} could not be tried`] : []),
  ];
  return [...rows, "", `${tally.join(", ")}. ${plural(requests, "request")} cost ${dollars(confirmed.usd)}.`];
}

function row(label: string, paragraphs: readonly string[]): string[] {
  const lines = paragraphs.flatMap((text) => wrap(text, WIDTH - LABEL_WIDTH));
  return lines.map((line, index) => (index === 0 ? label : "").padEnd(LABEL_WIDTH) + line);
}

function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(/\s+/)) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(word);
  }
  return lines;
}

/** The report with versions and totals, and without what would tell whose it is. */
export function bugReportOf(report: Report, account: Account, context: Context, settings: Settings): object {
  const { requests, chunks, usage, unconfirmed } = account;
  const hidden = privateWords(context, settings);
  const anonymous = (detail: string): string =>
    hidden.reduce((text, [word, name]) => text.replaceAll(word, name), detail);
  return {
    made_at: new Date().toISOString(),
    versions: {
      "smart-batching": createRequire(import.meta.url)("#package").version,
      node: process.versions.node,
      platform: `${process.platform}-${process.arch}`,
    },
    requests,
    chunks,
    usage,
    cost_usd: report.cost_usd,
    unconfirmed_usd: unconfirmed.usd,
    checks: report.checks.map((check) => ({ ...check, detail: anonymous(check.detail) })),
  };
}

/** Paths, addresses and keys that an error's message may quote, each with its stand-in, longest first. */
function privateWords({ data, env: given }: Context, { apiKey, apiBaseUrl }: Settings): [string, string][] {
  const env: Context["env"] = {
    ...given,
    BIGDATA_API_KEY: apiKey ?? given.BIGDATA_API_KEY,
    BIGDATA_API_BASE_URL: apiBaseUrl ?? given.BIGDATA_API_BASE_URL,
  };
  const paths = { "[data]": resolve(data), "[folder]": process.cwd(), "[home]": homedir() };
  const words = Object.entries(paths)
    // The root would match every path.
    .filter(([, path]) => dirname(path) !== path)
    .map(([name, path]): [string, string] => [path, name]);
  for (const [name, value = ""] of Object.entries(env)) {
    const isPrivate = /^((BIGDATA|OPENAI)_API_KEY|TEMPORAL_(ADDRESS|NAMESPACE|API_KEY|\w+_PATH))$/.test(name);
    if (isPrivate && value.trim() && value !== "default") words.push([value.trim(), `[${name}]`]);
  }
  for (const name of ["BIGDATA_API_BASE_URL", "OPENAI_BASE_URL"]) {
    const address = env[name]?.trim() ?? "";
    if (!URL.canParse(address) || address.startsWith(DEFAULT_BASE_URL)) continue;
    const { origin, host } = new URL(address);
    words.push([origin, `[${name}]`], [host, `[${name}]`]);
  }
  return words.sort(([a], [b]) => b.length - a.length);
}
