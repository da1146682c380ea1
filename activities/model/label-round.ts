// One round of labelling: the next pairs without a label are asked about, and published.

import type { Env } from "../../lib/basics/env.js";
import { mapGently } from "../../lib/basics/gently.js";
import { type LabelRows, publishLabels } from "../../lib/lake/answers/label-tables.js";
import { countUnlabelled } from "../../lib/lake/answers/pairs.js";
import { type Labelling, questionOf, readLabelling } from "../../lib/lake/answers/saved-labels.js";
import { isOnNewDay, type LabelProgress, labelScopeOf, type Run, type RunFolder } from "../../lib/lake/runs/runs.js";
import { withEngine } from "../../lib/lake/tables/publish.js";
import type { Model } from "../../lib/models/model.js";
import { proveServer } from "../../lib/models/server.js";
import type { Caller } from "../../lib/paying/caller.js";
import { type Answers, type Asker, answerQuestions } from "../../lib/questions/asking.js";
import { nextQuestions, PAIRS_A_ROUND } from "../../lib/questions/labels/next-questions.js";
import { Instructions, type LabelQuestion } from "../../lib/questions/labels/prompt.js";
import type { RoundResult } from "../steps.js";

const PROGRESS_EVERY_MS = 1000;

export interface Labeller extends Pick<Asker, "env" | "signal" | "observe" | "tries"> {
  /** Reaches the knowledge graph, if there is a key. */
  lookUps: Caller | undefined;
}

export async function labelRound(folder: RunFolder, { lookUps, ...labeller }: Labeller): Promise<RoundResult> {
  const { screen } = folder;
  const run = await folder.read();
  const labelling = await readLabelling(screen);
  if (!labelling?.model || run.report) return { isDone: true };
  if (await folder.isCancelled()) return { stop: { reason: "cancelled" } };
  const progress = await progressOf(folder, run, labelling);
  const instructions = new Instructions(labelling);
  const most = Math.min(PAIRS_A_ROUND, (run.limit ?? Number.POSITIVE_INFINITY) - progress.settled);
  const selection = { ...labelScopeOf(run), isShuffled: run.limit !== undefined, after: progress.after };
  const questions = await nextQuestions(screen, instructions, selection, most, lookUps);
  if (questions.length === 0) return { isDone: true };

  if (progress.settled === 0) await noteAnnouncedEnd(folder, labelling.model, labeller.env);
  const asker = {
    ...labeller,
    lake: screen.lake,
    model: labelling.model,
    account: folder.account,
    maxUsd: run.screen.limits.maxUsd,
    background: run.kind === "backfill",
    isStopped: () => folder.isCancelled(),
    onAnswer: progressWriter(folder, progress),
  };
  const result = await answerQuestions(asker, instructions.answerSet, questions);
  const rows = await rowsOf(folder, labelling, questions, result);
  await withEngine(screen, (engine) => publishLabels(engine, screen, progress.question, rows));
  await advance(folder, progress, questions, result);
  // The night fetches whatever its model does, and comes to these pairs again at its end.
  if (isOnNewDay(run) && (result.retry || result.stop?.reason === "failed")) return { isDone: true };
  if (result.retry) throw result.retry;
  if (!result.stop) labeller.signal.throwIfAborted();
  return { rows: rows.labels.length, gaps: rows.gaps.length, new_answers: result.paid, stop: result.stop };
}

/** Nobody watches a night start, so the warning goes into its report. */
async function noteAnnouncedEnd(folder: RunFolder, { name }: Model, env: Env): Promise<void> {
  // A server that is out of reach is for the round itself to wait for.
  const warning = await proveServer(env, name).catch(() => undefined);
  const { notes = [] } = await folder.read();
  if (warning && !notes.includes(warning)) await folder.note([warning]);
}

/** A run whose screen is given other labels on the way starts over with them, as does a night after its new day. */
async function progressOf(folder: RunFolder, run: Run, labelling: Labelling): Promise<LabelProgress> {
  const question = questionOf(labelling);
  const before = await folder.labelProgress.read();
  const isNewDay = isOnNewDay(run);
  if (before.question === question && before.isNewDay === isNewDay) return before;
  const open = await withEngine(folder.screen, (engine) => countUnlabelled(engine, folder.screen, labelScopeOf(run)));
  const pairs = Math.min(open, run.limit ?? open);
  const fresh = { question, isNewDay, after: "", pairs, settled: 0, answered: 0, waitingFor: null };
  return folder.labelProgress.update((progress) => Object.assign(progress, fresh));
}

function progressWriter(folder: RunFolder, { question }: LabelProgress): () => Promise<void> {
  let answered = 0;
  let writtenAt = 0;
  return async () => {
    answered++;
    if (Date.now() - writtenAt < PROGRESS_EVERY_MS) return;
    writtenAt = Date.now();
    await folder.labelProgress.update((progress) => {
      if (progress.question === question) Object.assign(progress, { answered, waitingFor: null });
    });
  };
}

async function rowsOf(
  { screen, id }: RunFolder,
  { model }: Labelling,
  questions: readonly LabelQuestion[],
  { answers, failures }: Answers,
): Promise<LabelRows> {
  const rows: LabelRows = { labels: [], gaps: [] };
  await mapGently(questions, (question) => {
    const { doc_id, chunk_index, entity_id, date, timestamp } = question.pair;
    const pair = { screen: screen.name, doc_id, chunk_index, entity_id, date, run_id: id };
    const failure = failures.get(question.key);
    if (failure) rows.gaps.push({ ...pair, ...failure });
    if (!answers.has(question.key)) return;
    rows.labels.push({ ...pair, timestamp, model: model?.name, ...question.check(answers.get(question.key)) });
  });
  return rows;
}

/** Moves the run past the pairs that are settled, as far as none between them is left. */
function advance(
  folder: RunFolder,
  before: LabelProgress,
  questions: readonly LabelQuestion[],
  { answers, failures, retry }: Answers,
): Promise<void> {
  const firstOpen = questions.findIndex(({ key }) => !answers.has(key) && !failures.has(key));
  const passed = firstOpen < 0 ? questions : questions.slice(0, firstOpen);
  // A later pair that has its label now will not come up again either.
  const settled = passed.length + questions.slice(passed.length).filter(({ key }) => answers.has(key)).length;
  return folder.labelProgress.update((progress) => {
    if (progress.question !== before.question) return;
    progress.after = passed.at(-1)?.pair.position ?? before.after;
    progress.settled = before.settled + settled;
    progress.answered = 0;
    progress.waitingFor = retry?.message ?? null;
  });
}
