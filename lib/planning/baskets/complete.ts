// Groups companies for a complete run, where only cost matters. A chunk that names companies of two baskets is billed
// twice, so each group excludes as many of the busier companies before it as the request has room for.
import { inGroupsOf, sum } from "../../basics/lists.js";
import { type Job, mostIdsOf, type Scope, scopeOf, type Task } from "../task.js";
import { dayCount } from "../windows.js";
import { leftOut, type Ranked, takeUpTo } from "./ranking.js";
import { basketOf, sliceTask } from "./slicing.js";

/** At this rate a group's days pack well into baskets and seldom need splitting. */
const BUSY_CHUNKS_A_DAY = 200;
/** Group sizes leave the rest of a request's ids to exclusions. */
const QUIET_GROUP = 200;
const MEASURED_GROUP = 100;
const LEFT_OUT_GROUP = 400;
/** A smaller group is better merged with others and sliced in time, which bills their shared chunks once. */
const SMALLEST_UNMEASURED_GROUP = 20;

export function completeTasks(job: Job, ranking: readonly Ranked[], exclude: boolean): Task[] {
  const before = [...job.earlierCompanies];
  const nextScope = (companies: string[]): Scope => {
    const excluded = exclude ? before.slice(0, mostIdsOf(job) - companies.length) : [];
    before.push(...companies);
    return scopeOf(companies, job.window, excluded);
  };

  const tasks: Task[] = [];
  for (let from = 0; from < ranking.length; ) {
    const group = nextGroup(job, ranking, from, exclude);
    const scope = nextScope(group.map(({ id }) => id));
    const expected = sum(group, ({ count }) => count);
    const trusted = expected <= job.fill && !(job.exact && scope.excluded.length > 0);
    tasks.push(trusted ? basketOf(job, scope, expected, "estimated") : sliceTask(scope, expected, job.fill));
    from += group.length;
  }
  // Co-mentions leave out companies that do have chunks, so these are measured and searched too.
  for (const companies of inGroupsOf(leftOut(job.companies, ranking), exclude ? LEFT_OUT_GROUP : mostIdsOf(job))) {
    tasks.push(sliceTask(nextScope(companies), 0, job.fill));
  }
  const [busiest, ...others] = tasks;
  return busiest?.kind === "count" && busiest.purpose === "slice"
    ? [{ ...busiest, spotCheck: true }, ...others]
    : tasks;
}

function nextGroup(job: Job, ranking: readonly Ranked[], from: number, exclude: boolean): Ranked[] {
  if (!exclude) return ranking.slice(from, from + mostIdsOf(job));
  // While all earlier companies fit beside a group, no chunk is billed twice however the groups are cut.
  const room = mostIdsOf(job) - job.earlierCompanies.length - from;
  const busy = Math.max(job.fill, BUSY_CHUNKS_A_DAY * dayCount(job.window));
  if (room >= MEASURED_GROUP) return takeUpTo(ranking, from, busy, room);
  const quiet = takeUpTo(ranking, from, job.fill, QUIET_GROUP);
  return quiet.length >= SMALLEST_UNMEASURED_GROUP ? quiet : ranking.slice(from, from + MEASURED_GROUP);
}
