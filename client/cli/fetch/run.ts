import { flagOf } from "../../../lib/input/values.js";
import { extractionNames } from "../../../lib/lake/answers/extractions.js";
import type { Report } from "../../../lib/lake/runs/report.js";
import { ScreenFolder } from "../../../lib/lake/screens.js";
import type { Context } from "../../context.js";
import { overlay, parseSettings, readScreenFile, type Settings } from "../../options/settings.js";
import type { RunHandle } from "../../runs/run-handle.js";
import { cancelRuns, startRun } from "../../runs/start.js";
import { describeExtraction } from "../answer/extraction-summary.js";
import { type Handler, type Invocation, log, onInterrupt } from "../invocation.js";
import { resultOrStop, showProgress } from "../watch.js";
import { exitStatusOf, summarise } from "./summary.js";

/** Flags override the screen file, which overrides the environment. */
export async function settingsOf(flags: object, screenFile?: string): Promise<Settings> {
  return overlay(screenFile ? await readScreenFile(screenFile) : {}, parseSettings(flags, flagOf));
}

export function runAndWatch(context: Context, kind: "run" | "backfill", settings: Settings): Promise<Report> {
  return watchRun(context, settings, () => startRun(context, kind, settings));
}

export async function watchRun(context: Context, settings: Settings, start: () => Promise<RunHandle>): Promise<Report> {
  const interrupted = new Promise<void>((resolve) => onInterrupt(resolve));
  const started = start();
  let stopping = false;
  void interrupted.then(() => {
    stopping = true;
  });
  const handle = await started;
  if (settings.detach) return handle.report();

  const stopShowing = stopping ? () => {} : showProgress(handle.progress);
  return resultOrStop(context, settings, handle, interrupted, stopShowing);
}

async function execute(invocation: Invocation, kind: "run" | "backfill", settings: Settings): Promise<number> {
  const context = invocation.open(settings);
  return printReport(invocation, context, settings, await runAndWatch(context, kind, settings));
}

/** Returns the exit status. */
export async function printReport(
  invocation: Invocation,
  context: Context,
  settings: Settings,
  report: Report,
  before: readonly string[] = [],
): Promise<number> {
  if (invocation.json && report.error) log(`Error: ${report.error}`);
  const summary = await summarise(report, context);
  invocation.print(report, () => [...before, ...summary]);
  return report.status === "running" && !settings.detach ? 3 : exitStatusOf(report);
}

export const run: Handler = async (invocation) =>
  execute(invocation, "run", await settingsOf(invocation.flags, invocation.args[0]));

export const backfill: Handler = async (invocation) =>
  execute(invocation, "backfill", await settingsOf({ ...invocation.flags, name: invocation.args[0] }));

export const cancel: Handler = async ({ args: [name = ""], open, print }) => {
  const context = open();
  const lake = await context.openLake();
  const isExtraction = (await extractionNames(lake)).includes(name);
  if (isExtraction) {
    const report = await (await import("../../answers/extraction/runs.js")).cancelExtraction(context, name);
    if (report) return print([report], () => describeExtraction(report));
  }
  const isOnlyExtraction = isExtraction && !(await new ScreenFolder(lake, name).read());
  const reports = isOnlyExtraction ? [] : await cancelRuns(context, name);
  const summaries = await Promise.all(reports.map((report) => summarise(report, context)));
  print(reports, () => (reports.length > 0 ? summaries.flat() : [`"${name}" has no open run.`]));
};
