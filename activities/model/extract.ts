// The steps of an extraction: a round asks about the next items and publishes them, and closing accounts for the rest.

import { mapGently } from "../../lib/basics/gently.js";
import { AnswerStore } from "../../lib/lake/answers/answer-store.js";
import { type Outcomes, publishExtracted } from "../../lib/lake/answers/extraction-tables.js";
import type {
  ExtractionFolder,
  ExtractionProgress,
  ExtractionReport,
  ExtractionRun,
} from "../../lib/lake/answers/extractions.js";
import { countPairs } from "../../lib/lake/answers/pairs.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { withEngine } from "../../lib/lake/tables/publish.js";
import { BadAnswer } from "../../lib/models/question.js";
import { type Asker, answerQuestions } from "../../lib/questions/asking.js";
import { extractedFrom, merge } from "../../lib/questions/extraction/found.js";
import { chunkItems, documentItems, formOf, type Item, type LookUps } from "../../lib/questions/extraction/items.js";
import type { Form } from "../../lib/questions/extraction/prompt.js";
import type { RoundResult, Stop } from "../steps.js";
import { WHY_NOT } from "./label-report.js";

export interface Extractor extends Pick<Asker, "env" | "signal" | "observe" | "tries"> {
  lookUps: LookUps;
}

interface Why {
  reason: string;
  message: string;
}

interface Replies {
  answers: ReadonlyMap<string, unknown>;
  failures: ReadonlyMap<string, Why>;
}

export function extractRound(folder: ExtractionFolder, { lookUps, ...extractor }: Extractor): Promise<RoundResult> {
  return folder.locked(async () => {
    if (await folder.closedReport()) return { isDone: true };
    if ((await folder.isCancelled()) || !(await folder.isCurrent())) return { stop: { reason: "cancelled" } };
    const work = await Work.open(folder, lookUps);
    const items = await work.nextItems();
    if (items.length === 0) return { isDone: true };

    const { model, maxUsd } = work.run;
    const { lake, account } = folder;
    const asker = { ...extractor, lake, model, account, maxUsd, isStopped: () => folder.isCancelled() };
    // A long document takes several rounds, and must not pay in each for an excerpt that has failed.
    const failed = new Map(work.progress.failures);
    const questions = items.flatMap((item) => item.questions).filter(({ key }) => !failed.has(key));
    const {
      answers,
      failures: fresh,
      paid,
      stop,
      retry,
    } = await answerQuestions(asker, work.form.answerSet, questions);
    const failures = new Map([...failed, ...fresh]);

    const isOpen = (item: Item): boolean => item.questions.some(({ key }) => !answers.has(key) && !failures.has(key));
    const firstOpen = items.findIndex(isOpen);
    const settled = firstOpen < 0 ? items : items.slice(0, firstOpen);
    const later = new Set(items.slice(settled.length).flatMap((item) => item.questions.map(({ key }) => key)));
    work.progress.failures = [...failures].filter(([key]) => later.has(key));
    work.progress.waitingFor = retry?.message ?? null;
    const { records, gaps } = await work.publish(settled, { answers, failures }, WHY_NOT.none);
    if (retry) throw retry;
    if (!stop) extractor.signal.throwIfAborted();
    return { rows: records.length, gaps: gaps.length, new_answers: paid, stop };
  }, extractor.signal);
}

/** An item that was not reached still gets its row if the lake has its answers, and otherwise a gap. */
export function closeExtraction(
  folder: ExtractionFolder,
  stop: Stop | undefined,
  lookUps: LookUps,
): Promise<ExtractionReport> {
  return folder.locked(async () => {
    const closed = await folder.closedReport();
    if (closed) return closed;
    const isCurrent = await folder.isCurrent();
    if (isCurrent && stop) await publishRest(await Work.open(folder, lookUps), stop);
    const open = isCurrent ? await recounted(folder) : await folder.report();
    const report: ExtractionReport = {
      ...open,
      status: isCurrent ? statusOf(open, stop) : "cancelled",
      ended_at: new Date().toISOString(),
      waiting_for: null,
      error: stop?.reason === "failed" ? (stop.message ?? "Unknown error") : null,
    };
    await folder.close(report);
    return report;
  });
}

/** A screen can gain chunks, behind the place that the run has reached, while the run is open. */
async function recounted(folder: ExtractionFolder): Promise<ExtractionReport> {
  const report = await folder.report();
  const { screen: source, limit = Number.POSITIVE_INFINITY } = await folder.read();
  if (!source) return report;
  const screen = new ScreenFolder(folder.lake, source.name);
  const pairs = await withEngine(screen, (engine) => countPairs(engine, screen, source.window));
  const settled = report.extracted + report.gaps;
  const late = Math.min(pairs, limit) - settled;
  if (late <= 0) return { ...report, items: settled };
  const group = { reason: "arrived_later", message: WHY_NOT.none.message, items: late, example: screen.name };
  return {
    ...report,
    items: settled + late,
    gaps: report.gaps + late,
    gaps_by_reason: [...report.gaps_by_reason, group],
  };
}

function statusOf({ extracted, items }: ExtractionReport, stop: Stop | undefined): ExtractionReport["status"] {
  if (stop?.reason === "failed") return "failed";
  if (extracted === items) return "complete";
  return stop?.reason === "cancelled" ? "cancelled" : "incomplete";
}

async function publishRest(work: Work, stop: Stop): Promise<void> {
  const failures = new Map(work.progress.failures);
  for (let items = await work.nextItems(); items.length > 0; items = await work.nextItems()) {
    const keys = items.flatMap((item) => item.questions.map(({ key }) => key));
    const answers = await new AnswerStore(work.folder.lake, work.form.answerSet).find(keys);
    await work.publish(items, { answers, failures }, WHY_NOT[stop.reason]);
  }
}

/** A run as one step has it open. The step holds the lock. */
class Work {
  readonly form: Form;

  private constructor(
    readonly folder: ExtractionFolder,
    readonly run: ExtractionRun,
    readonly progress: ExtractionProgress,
    private readonly lookUps: LookUps,
  ) {
    this.form = formOf(run);
  }

  static async open(folder: ExtractionFolder, lookUps: LookUps): Promise<Work> {
    return new Work(folder, await folder.read(), await folder.progress(), lookUps);
  }

  nextItems(): Promise<Item[]> {
    const { after, extracted, gaps } = this.progress;
    if (!this.run.screen) return documentItems(this.folder, this.form, after);
    return chunkItems(this.folder.lake, this.run, this.form, { after, taken: extracted + gaps }, this.lookUps);
  }

  /** The files come before the progress, so a crash between them only has the same part written again. */
  async publish(items: readonly Item[], replies: Replies, unanswered: Why): Promise<Outcomes> {
    const { progress } = this;
    const outcomes: Outcomes = { records: [], gaps: [] };
    await mapGently(items, (item) => this.#settle(item, replies, unanswered, outcomes));
    if (items.length > 0) await publishExtracted(this.folder, progress.parts++, this.run.model.name, outcomes);
    progress.after = items.at(-1)?.position ?? progress.after;
    addUp(progress, outcomes);
    await this.folder.saveProgress(progress);
    return outcomes;
  }

  /** A document with an excerpt missing is a gap, since its nulls would claim that the text has no such value. */
  #settle(
    { subject, questions, obstacle }: Item,
    { answers, failures }: Replies,
    unanswered: Why,
    into: Outcomes,
  ): void {
    const missing = questions.filter(({ key }) => !answers.has(key));
    if (obstacle || missing.length > 0) {
      const failure = missing.map(({ key }) => failures.get(key)).find(Boolean);
      into.gaps.push({ ...subject, ...(obstacle ?? failure ?? unanswered) });
      return;
    }
    const { shape } = this.form;
    try {
      const excerpts = questions.map((question) => question.check(answers.get(question.key)));
      into.records.push({ ...subject, ...extractedFrom(shape, merge(shape, excerpts)) });
    } catch (error) {
      // Passages that differ only in names share an answer, and one of the names may break a rule of the schema.
      if (!(error instanceof BadAnswer)) throw error;
      into.gaps.push({ ...subject, reason: "bad_answer", message: `${error.message}.` });
    }
  }
}

function addUp(progress: ExtractionProgress, { records, gaps }: Outcomes): void {
  const evidence = records.flatMap((record) => record.evidence);
  progress.extracted += records.length;
  progress.values += evidence.filter(({ value }) => value !== null).length;
  progress.conflicts += evidence.filter(({ conflicts }) => conflicts.length > 0).length;
  progress.gaps += gaps.length;
  for (const { reason, message, file, doc_id } of gaps) {
    const group = progress.gapsByReason.find((one) => one.reason === reason);
    if (group) group.items++;
    else progress.gapsByReason.push({ reason, message, items: 1, example: file ?? doc_id ?? "" });
  }
}
