// Runs the pure planner against a list of chunks, with no I/O.
import { createHash } from "node:crypto";
import { afterCount, afterRank, afterSearch, summaryOf } from "../../lib/planning/baskets/follow-ups.js";
import { stagesOf } from "../../lib/planning/baskets/stages.js";
import { FILL } from "../../lib/planning/limits.js";
import { DEFAULT_METHOD } from "../../lib/planning/options.js";
import { askedBy } from "../../lib/planning/replies/audit.js";
import { judge } from "../../lib/planning/replies/judge.js";
import { isComplete } from "../../lib/planning/task.js";
import { dateOf, wholeDays } from "../../lib/planning/windows.js";

export const jobOf = (fields) => ({
  ...{ text: null, percentage: 1, earlierCompanies: [], fill: FILL, census: true, createdAt: 1 },
  ...fields,
  cells: [{ companies: fields.companies, window: fields.window }],
  method: { ...DEFAULT_METHOD, ...fields.method },
});

export function random(seed) {
  let state = seed + 1;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** A chunk is `{ time, companies, copy? }`, and the list is in the order of relevance. */
export function execute(
  job,
  chunks,
  { named = (_id) => true, wholeDayCounts = false, cap = 1000, countScale = 1 } = {},
) {
  const documents = new Map(
    chunks.map((chunk, place) => [chunk, { id: `D${place}`, time: chunk.time, relevances: [-place] }]),
  );
  const matching = ({ companies, excluded, window, knownDocuments }) => {
    const [any, none, known] = [new Set(companies), new Set(excluded), new Map(knownDocuments)];
    return chunks
      .filter(({ time }) => time >= window.start && time <= window.end)
      .filter(({ companies: ids }) => ids.some((id) => any.has(id)) && !ids.some((id) => none.has(id)))
      .filter((chunk) => !known.has(documents.get(chunk).id));
  };
  const tally = (keys) => {
    const counts = {};
    for (const key of keys) counts[key] = (counts[key] ?? 0) + 1;
    for (const key of Object.keys(counts)) counts[key] = Math.round(counts[key] * countScale);
    return counts;
  };
  const fetched = [];
  const answer = (task, taskId) => {
    const { scope } = task;
    if (task.kind === "rank") {
      const asked = new Set(scope.companies.filter(named));
      const counts = tally(matching(scope).flatMap((chunk) => chunk.companies.filter((id) => asked.has(id))));
      return { ...afterRank(job, task, counts), counts };
    }
    if (task.kind === "count") {
      const window = wholeDayCounts ? wholeDays(scope.window) : scope.window;
      const series = tally(matching({ ...scope, window }).map(({ time }) => dateOf(time)));
      return { ...afterCount(job, task, series), series };
    }
    const asked = isComplete(job) && !task.audit ? 1000 : task.maxChunks;
    const reply = matching(task.audit ? askedBy(task) : scope)
      .slice(0, Math.min(asked, cap))
      .filter((chunk) => !chunk.copy);
    fetched.push(...reply);
    const received = {
      taskId,
      asked,
      returned: reply.length,
      documents: reply.map((one) => documents.get(one)),
      flaws: [],
    };
    return {
      ...afterSearch(job, task, received),
      named: reply.flatMap((chunk) => chunk.companies),
      search: summaryOf(received, task),
    };
  };

  const done = [];
  const seen = new Set();
  const perform = (queue) => {
    const before = done.length;
    for (const task of queue) {
      const id = createHash("md5").update(JSON.stringify(task)).digest("hex");
      if (seen.has(id)) continue;
      seen.add(id);
      const finding = answer(task, id);
      done.push({ id, task, finding });
      queue.push(...finding.next);
    }
    return done.length > before;
  };
  for (const stage of stagesOf(job)) {
    perform(stage(done));
    while (perform(judge(job, done).flatMap(({ next }) => next)));
  }
  const tasks = done.map(({ task }) => task);
  const gaps = done.flatMap(({ task, finding }) => (finding.gap ? [{ ...finding.gap, ...task.scope }] : []));
  return { done, fetched, tasks, gaps, baskets: tasks.filter(({ kind, audit }) => kind === "search" && !audit) };
}
