import { inGroupsOf } from "../../basics/lists.js";
import { MAX_NAMES } from "../limits.js";
import { type Done, isComplete, type Job, type Task } from "../task.js";
import { rankingOf } from "./ranking.js";

/**
 * A sample names thousands of companies once or twice, and looking them all up would double its requests. It spends
 * this many for each search, on the busiest; the others go by their spelling in the text until a later run gets to them.
 */
const LOOK_UPS_FOR_EACH_SEARCH = 1 / 4;
const FEWEST_LOOK_UPS = 3;

/** Look-ups for companies that chunks name, or are about to, and that are neither known nor among `tasks` yet. */
export function namesTasks(job: Job, done: readonly Done[], tasks: readonly Task[], known: readonly string[]): Task[] {
  const earlier = tasks.filter((task) => task.kind === "names");
  const taken = new Set([...known, ...earlier.flatMap(({ ids }) => ids)]);
  const likely = rankingOf(done).flatMap(({ id, count }) => (count * job.percentage >= 1 ? [id] : []));
  // Where most companies are sure to appear, asking for the rest too spares a last round after the searches.
  const rest = isComplete(job) && likely.length > job.companies.length / 2 ? job.companies : [];
  const wanted = new Set([...likely, ...rest, ...done.flatMap(({ finding }) => finding.named ?? [])]);
  const groups = inGroupsOf(
    [...wanted].filter((id) => !taken.has(id)),
    MAX_NAMES,
  );
  const searches = tasks.filter(({ kind }) => kind === "search").length;
  const most = isComplete(job)
    ? groups.length
    : Math.max(FEWEST_LOOK_UPS, Math.floor(searches * LOOK_UPS_FOR_EACH_SEARCH)) - earlier.length;
  return groups.slice(0, Math.max(0, most)).map((ids) => ({ kind: "names", ids }));
}
