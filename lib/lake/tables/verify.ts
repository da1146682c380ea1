// Compares a screen's tables with its ledger, and reads all else that the screen keeps. It asks no service, and writes nothing in the lake.
import { sum } from "../../basics/lists.js";
import { dateOf, intersect, span, type Window, windowOf } from "../../planning/windows.js";
import { DiskFailure } from "../../storage/disk.js";
import { ignoreDamage } from "../../storage/json.js";
import { isReadOnly, Scratch } from "../../storage/scratch.js";
import { type Lock, lock } from "../../storage/storage.js";
import type { Lake } from "../lake.js";
import { isScreenName, ScreenFolder } from "../screens.js";
import { Engine } from "../sql/engine.js";
import { LABEL_TABLES, type Table } from "./columns.js";
import { isLoss, isReadable, type Judgement, judgeChunks, judgeDerived, monthsByEvidence } from "./month-checks.js";
import { claimedWindows } from "./month-evidence.js";
import { DERIVED, knownMonths, lostMonths, type Month, monthFiles, readMonths, stampOf } from "./months.js";
import { isMonth, monthNames, partKey, partNames, partPath } from "./parts.js";
import { FileChecks } from "./verify-files.js";
import { unaccountedRows } from "./verify-ledger.js";
import { checkRecords, type Problem } from "./verify-records.js";
import { poorRows } from "./verify-rows.js";
import { checkScreenState } from "./verify-screen-state.js";

export interface Verdict {
  screen: string;
  months: number;
  rows: number;
  problems: Problem[];
}

interface Check {
  engine: Engine;
  screen: ScreenFolder;
  /** The command that fetches some days of the screen. */
  commandFor(window: Window): string;
}

/** Also those of which only tables or only a ledger are left. */
export async function screensToVerify(lake: Lake): Promise<ScreenFolder[]> {
  const names = await lake.records.list("screens");
  for (const table of ["chunks", ...DERIVED]) names.push(...(await lake.files.folders(table)));
  const screens: ScreenFolder[] = [];
  for (const name of [...new Set(names)].sort().filter(isScreenName)) {
    const screen = new ScreenFolder(lake, name);
    const records = await lake.records.list(screen.key());
    const hasRecords = records.includes("screen.json") || records.includes("ledger");
    if (hasRecords || knownMonths(await monthFiles(screen), {}).length > 0) screens.push(screen);
  }
  return screens;
}

/** `dataOption` ends each suggested command. */
export async function verifyScreen(screen: ScreenFolder, dataOption = ""): Promise<Verdict> {
  const commandFor = ({ start, end }: Window): string =>
    `smart-batching backfill ${screen.name} --start-date ${dateOf(start)} --end-date ${dateOf(end)}${dataOption}`;
  const held = await holdOffPublishing(screen);
  try {
    return await withChecks(screen.lake, async (checks) => {
      const verdict = await checkScreen({ engine: checks.engine, screen, commandFor });
      await checkScreenState(checks, screen, dataOption);
      const others = checks.problems.filter(({ path }) => !verdict.problems.some((known) => known.path === path));
      return { ...verdict, problems: [...verdict.problems, ...others] };
    });
  } finally {
    await held?.release();
  }
}

export async function withChecks<T>(lake: Lake, work: (checks: FileChecks) => Promise<T>): Promise<T> {
  const scratch = new Scratch();
  try {
    const options = { scratch, memoryLimit: "1GB", unordered: true };
    return await Engine.use(options, (engine) => work(new FileChecks(engine, lake)));
  } finally {
    scratch.close();
  }
}

/** The tables disagree for a moment while a month is published. A read-only lake cannot be locked, and is read as it is. */
async function holdOffPublishing(screen: ScreenFolder): Promise<Lock | undefined> {
  // A lock would make the screen's folder anew.
  if ((await screen.records.list(screen.key())).length === 0) return undefined;
  return lock(screen.lake.storage, screen.key("publish.lock"), { shared: true }).catch((error: unknown) => {
    if (isReadOnly(error) || error instanceof DiskFailure) return undefined;
    throw error;
  });
}

async function checkScreen(check: Check): Promise<Verdict> {
  const { engine, screen } = check;
  const problems = await checkRecords(screen);
  const ledgerIsSound = problems.length === 0;
  const records = (await readMonths(screen)) ?? (await monthsByEvidence(engine, screen));
  const claimed = await claimedWindows(screen);
  const judged = new Map<string, Judgement>();
  for (const month of knownMonths(await monthFiles(screen), records)) {
    const judgement = await judgeChunks(engine, screen, month, records[month]);
    judged.set(month, judgement);
    const command = check.commandFor(claimedPart(month, claimed));
    problems.push(...chunkProblems(screen, month, judgement, records[month], command));
    problems.push(...(await derivedProblems(check, month, judgement, command)));
  }
  if (ledgerIsSound) {
    // The ledger's reader hides the months that look lost, so their rows would all seem unaccounted for.
    const hidden = await lostMonths(screen);
    const whole = [...judged].filter(([month, { state }]) => state === "whole" && !hidden.includes(month));
    const months = whole.map(([month]) => month);
    problems.push(...(await poorRows(engine, screen, months, check.commandFor)));
    // A damaged job may account for any row. It is named by its own check.
    const unaccounted = await unaccountedRows(engine, screen, months).catch(ignoreDamage);
    for (const { month, rows, window } of unaccounted ?? []) {
      problems.push({
        kind: "unaccounted",
        path: partKey(screen, "chunks", month),
        message: `has ${rows} rows that no ledger entry or open job accounts for, from ${dateOf(window.start)} to ${dateOf(window.end)}`,
        next: `Restore screens/${screen.name}/ledger from a backup, or fetch those days again: ${check.commandFor(window)}`,
      });
    }
  }
  problems.push(...(await strayFiles(screen)), ...(await unreadableLogs(check)));
  const months = (await monthNames(screen, "chunks")).length;
  return { screen: screen.name, months, rows: sum([...judged.values()], ({ rows }) => rows), problems };
}

/** A suggested command must not buy days of the month that the screen never had. */
function claimedPart(month: string, claimed: readonly Window[]): Window {
  const [year = 0, number = 0] = month.split("-").map(Number);
  const whole = windowOf(`${month}-01`, dateOf(Date.UTC(year, number, 0) / 1000));
  const parts = claimed.flatMap((window) => intersect(window, whole) ?? []);
  return parts.length > 0 ? span(parts) : whole;
}

function chunkProblems(
  screen: ScreenFolder,
  month: string,
  { state, rows, repeats }: Judgement,
  record: Month | undefined,
  command: string,
): Problem[] {
  const path = partKey(screen, "chunks", month);
  const next = `Restore it from a backup, or fetch the month again: ${command}`;
  if (state === "missing") return [{ kind: state, path, message: "is missing", next }];
  if (state === "unreadable") {
    // Damage that leaves the size and the time as they were is not noticed by a run.
    const next = `Restore it from a backup, or delete it and fetch the month again: ${command}`;
    return [{ kind: state, path, message: "cannot be read", next }];
  }
  if (state === "short") {
    const published = record?.lost ? undefined : record?.chunks?.rows;
    const message = published ? `has ${rows} of the ${published} rows that were published` : "has lost rows";
    return [{ kind: state, path, message, next }];
  }
  if (repeats === 0) return [];
  const message = `has ${repeats} duplicate rows`;
  return [{ kind: "duplicates", path, message, next: `The next run removes them: ${command}` }];
}

async function derivedProblems(
  { engine, screen }: Check,
  month: string,
  chunks: Judgement,
  command: string,
): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const table of DERIVED) {
    const path = partKey(screen, table, month);
    if (chunks.state === "missing" || chunks.state === "unpublished") {
      const [message, next] = ["has rows that chunks lacks", `The next run brings it into line: ${command}`];
      if (await stampOf(screen, table, month)) problems.push({ kind: "disagrees", path, message, next });
    } else if (chunks.state !== "unreadable") {
      const kind = await judgeDerived(engine, screen, table, month);
      if (!kind) continue;
      const message = { missing: "is missing", unreadable: "cannot be read", disagrees: "disagrees with chunks" }[kind];
      const first = kind === "unreadable" ? "Delete it. " : "";
      const cost = isLoss(chunks) ? "" : ", at no cost";
      problems.push({ kind, path, message, next: `${first}The next run rebuilds it from chunks${cost}: ${command}` });
    }
  }
  return problems;
}

async function strayFiles(screen: ScreenFolder): Promise<Problem[]> {
  const files = await monthFiles(screen);
  return (["chunks", ...DERIVED] as const).flatMap((table) =>
    [...files[table].keys()]
      .filter((part) => !isMonth(part))
      .map((part) => ({
        kind: "stray" as const,
        path: partKey(screen, table, part),
        message: "was not published by a run, but is read as part of the table, where its rows may be duplicates",
        next: "Move it out of the table's folder.",
      })),
  );
}

const ONCE_DELETED: Partial<Record<Table, string>> = {
  baskets: "It only lists past searches.",
  labels: "`smart-batching label` writes it anew from the stored answers, at no cost.",
};

async function unreadableLogs({ engine, screen }: Check): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const table of ["baskets", "runs", "gaps", ...LABEL_TABLES] as const) {
    for (const part of await partNames(screen, table)) {
      const path = await partPath(engine, screen, table, part);
      if (!path || (await isReadable(engine, table, path))) continue;
      const next = `Restore it from a backup, or delete it. ${ONCE_DELETED[table] ?? "The next run writes it anew."}`;
      problems.push({ kind: "unreadable", path: partKey(screen, table, part), message: "cannot be read", next });
    }
  }
  return problems;
}
