import type { Item, Survey } from "../lake/job-store.js";
import { namesTasks } from "../planning/names.js";
import { judge } from "../planning/replies.js";
import { stagesOf } from "../planning/stages.js";
import { type Task, weightOf } from "../planning/task.js";
import { overlaps } from "../planning/windows.js";
import { BATCH, goesInBatch, hasOpenBatch } from "./batch-state.js";
import type { Session } from "./session.js";
import type { TaskRef, TaskStep } from "./steps.js";

/** Keeps a round's payload far below Temporal's limit. The rest comes with the next round. */
const MOST_LISTED = 500;

const STEPS: Record<Task["kind"], TaskStep> = {
  rank: "measureVolume",
  count: "measureVolume",
  search: "searchBasket",
  names: "lookUpNames",
};

/** The tasks that are ready, planning further stages once all before them is done. */
export function planRound(session: Session): TaskRef[] {
  if (!session.planOnly && hasOpenBatch(session)) return [BATCH];
  for (;;) {
    const survey = session.store.survey();
    const open = survey.pending.filter((item) => !hasGivenUp(session, item));
    const ready = refsFor(session, open);
    if (ready.length > 0) return ready;
    if (open.some((item) => isDue(session, item) && goesInBatch(session, item))) return [BATCH];
    if (!advance(session, survey, open.length === 0)) return [];
  }
}

export const hasGivenUp = ({ store, runId }: Session, item: Item): boolean => store.causeOf(item, runId) !== undefined;

export function isDue({ planOnly, within }: Session, { task }: Item): boolean {
  if (task.kind === "names") return !planOnly;
  if (task.kind === "search") return !planOnly && overlaps(task.scope.window, within);
  // A half also answers for the other half.
  return (
    overlaps(task.scope.window, within) ||
    (task.kind === "count" && task.purpose === "half" && overlaps(task.other, within))
  );
}

export function refsFor(session: Session, items: readonly Item[]): TaskRef[] {
  return items
    .filter((item) => isDue(session, item) && !hasGivenUp(session, item) && !goesInBatch(session, item))
    .map(({ id, from, task }) => ({ step: STEPS[task.kind], id, from, weight: weightOf(task) }))
    .sort((a, b) => b.weight - a.weight)
    .slice(0, MOST_LISTED);
}

/** Adds a round, if there is anything to add. */
function advance(session: Session, survey: Survey, mayGoOn: boolean): boolean {
  const { store, names } = session;
  const stages = stagesOf(store.job);
  let { stage } = survey;
  const next = store.unlisted(
    judge(store.job, survey.done).flatMap((reply) => reply.next),
    survey,
  );
  while (mayGoOn && next.length === 0 && stage < stages.length) next.push(...(stages[stage++]?.(survey.done) ?? []));

  const searching = stage === stages.length || next.some((task) => task.kind === "search");
  if (names && searching && !session.planOnly) {
    const tasks = [...[...survey.done, ...survey.pending].map(({ task }) => task), ...next];
    next.push(...namesTasks(store.job, survey.done, tasks, Object.keys(names.read())));
  }
  if (next.length === 0 && stage === survey.stage) return false;
  store.addRound(survey.rounds, { stage, next });
  return true;
}
