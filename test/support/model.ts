// Runs the pure planner against a list of chunks, with no I/O.
import { FILL } from "../../planning/limits.js";
import { DEFAULT_METHOD } from "../../planning/options.js";
import { afterCount, afterRank, afterSearch } from "../../planning/sequels.js";
import { stagesOf } from "../../planning/stages.js";
import { dateOf, wholeDays } from "../../planning/windows.js";

export const jobOf = (fields) => ({
  ...{ text: null, percentage: 1, held: [], fill: FILL, census: true },
  ...fields,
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
export function execute(job, chunks, { named = (_id) => true, wholeDayCounts = false } = {}) {
  const matching = ({ companies, excluded, window }) => {
    const [any, none] = [new Set(companies), new Set(excluded)];
    return chunks.filter(
      ({ time, companies: ids }) =>
        time >= window.start && time <= window.end && ids.some((id) => any.has(id)) && !ids.some((id) => none.has(id)),
    );
  };
  const tally = (keys) => {
    const counts = {};
    for (const key of keys) counts[key] = (counts[key] ?? 0) + 1;
    return counts;
  };
  const fetched = [];
  const answer = (task) => {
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
    const reply = matching(scope)
      .slice(0, task.maxChunks)
      .filter((chunk) => !chunk.copy);
    fetched.push(...reply);
    return {
      ...afterSearch(job, task, task.maxChunks, reply.length),
      named: reply.flatMap((chunk) => chunk.companies),
    };
  };

  const done = [];
  for (const stage of stagesOf(job)) {
    const queue = stage(done);
    for (const task of queue) {
      const finding = answer(task);
      done.push({ task, finding });
      queue.push(...finding.next);
    }
  }
  const tasks = done.map(({ task }) => task);
  const gaps = done.flatMap(({ task, finding }) => (finding.gap ? [{ ...finding.gap, ...task.scope }] : []));
  return { fetched, tasks, gaps, baskets: tasks.filter(({ kind }) => kind === "search") };
}
