// Compares a screen's tables with its ledger. It asks no service, and writes nothing in the lake.
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { sum } from "../planning/lists.js";
import { dateOf, intersect, span, type Window, windowOf } from "../planning/windows.js";
import { listNames } from "../storage/files.js";
import { type Lock, lock } from "../storage/lock.js";
import { Engine } from "./engine.js";
import type { Lake } from "./lake.js";
import { isLoss, isReadable, type Judgement, judgeChunks, judgeDerived, monthsByEvidence } from "./month-checks.js";
import { claimedWindows } from "./month-evidence.js";
import { DERIVED, knownMonths, lostMonths, type Month, monthPath, readMonths } from "./months.js";
import { isScreenName, ScreenFolder } from "./screens.js";
import { monthNames, partNames, partPath, type Table } from "./tables.js";
import { unaccountedRows } from "./verify-ledger.js";
import { checkRecords, type Problem } from "./verify-records.js";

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
export function screensToVerify(lake: Lake): ScreenFolder[] {
  const names = new Set(["screens", "chunks", ...DERIVED].flatMap((folder) => listNames(lake.path(folder))));
  return [...names]
    .sort()
    .filter(isScreenName)
    .map((name) => new ScreenFolder(lake, name))
    .filter((screen) => {
      const hasRecords = existsSync(screen.path("screen.json")) || existsSync(screen.path("ledger"));
      return hasRecords || knownMonths(screen, {}).length > 0;
    });
}

/** `dataOption` ends each suggested command. */
export async function verifyScreen(screen: ScreenFolder, dataOption = ""): Promise<Verdict> {
  const commandFor = ({ start, end }: Window): string =>
    `smart-batching backfill ${screen.name} --start-date ${dateOf(start)} --end-date ${dateOf(end)}${dataOption}`;
  const held = await holdOffPublishing(screen);
  const scratch = mkdtempSync(join(tmpdir(), "smart-batching-"));
  try {
    const options = { spillDirectory: join(scratch, "spill"), memoryLimit: "1GB", unordered: true };
    return await Engine.use(options, (engine) => checkScreen({ engine, screen, commandFor }));
  } finally {
    held?.release();
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** The tables disagree for a moment while a month is published. A read-only lake cannot be locked, and is read as it is. */
async function holdOffPublishing(screen: ScreenFolder): Promise<Lock | undefined> {
  const path = screen.path("publish.lock");
  return existsSync(path) ? lock(path, { shared: true }).catch(() => undefined) : undefined;
}

async function checkScreen(check: Check): Promise<Verdict> {
  const { engine, screen } = check;
  const problems = checkRecords(screen);
  const ledgerIsSound = problems.length === 0;
  const records = readMonths(screen) ?? (await monthsByEvidence(engine, screen));
  const claimed = claimedWindows(screen);
  const judged = new Map<string, Judgement>();
  for (const month of knownMonths(screen, records)) {
    const judgement = await judgeChunks(engine, screen, month, records[month]);
    judged.set(month, judgement);
    const command = check.commandFor(claimedPart(month, claimed));
    problems.push(...chunkProblems(screen, month, judgement, records[month], command));
    problems.push(...(await derivedProblems(check, month, judgement, command)));
  }
  if (ledgerIsSound) {
    // The ledger's reader hides the months that look lost, so their rows would all seem unaccounted for.
    const hidden = lostMonths(screen);
    const whole = [...judged].filter(([month, { state }]) => state === "whole" && !hidden.includes(month));
    for (const { month, rows, window } of await unaccountedRows(
      engine,
      screen,
      whole.map(([month]) => month),
    )) {
      problems.push({
        kind: "unaccounted",
        path: fileOf(screen, "chunks", month),
        message: `has ${rows} rows that no ledger entry or open job accounts for, from ${dateOf(window.start)} to ${dateOf(window.end)}`,
        next: `Restore screens/${screen.name}/ledger from a backup, or fetch those days again: ${check.commandFor(window)}`,
      });
    }
  }
  problems.push(...strayFiles(screen), ...(await unreadableLogs(check)));
  const months = monthNames(screen.lake, "chunks", screen.name).length;
  return { screen: screen.name, months, rows: sum([...judged.values()], ({ rows }) => rows), problems };
}

const fileOf = (screen: ScreenFolder, table: Table, part: string): string => `${table}/${screen.name}/${part}.parquet`;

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
  const path = fileOf(screen, "chunks", month);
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
    const path = fileOf(screen, table, month);
    if (chunks.state === "missing" || chunks.state === "unpublished") {
      const [message, next] = ["has rows that chunks lacks", `The next run brings it into line: ${command}`];
      if (existsSync(monthPath(screen, table, month))) problems.push({ kind: "disagrees", path, message, next });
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

function strayFiles(screen: ScreenFolder): Problem[] {
  return (["chunks", ...DERIVED] as const).flatMap((table) => {
    const months = monthNames(screen.lake, table, screen.name);
    return partNames(screen.lake, table, screen.name)
      .filter((part) => !months.includes(part))
      .map((part) => ({
        kind: "stray" as const,
        path: fileOf(screen, table, part),
        message: "was not published by a run, but is read as part of the table, where its rows may be duplicates",
        next: "Move it out of the table's folder.",
      }));
  });
}

async function unreadableLogs({ engine, screen }: Check): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const table of ["baskets", "runs", "gaps"] as const) {
    for (const part of partNames(screen.lake, table, screen.name)) {
      if (await isReadable(engine, table, partPath(screen.lake, table, screen.name, part))) continue;
      const after = table === "baskets" ? "It only lists past searches." : "The next run writes it anew.";
      const next = `Restore it from a backup, or delete it. ${after}`;
      problems.push({ kind: "unreadable", path: fileOf(screen, table, part), message: "cannot be read", next });
    }
  }
  return problems;
}
