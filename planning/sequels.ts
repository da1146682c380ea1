// What each answer of the service leads to. With `stages.ts` this is the whole plan, as pure functions.
import { MAX_CHUNKS, NEAR_CAP } from "./limits.js";
import { basketOf, capacityOf, fit, halveCompanies, isIndivisible, slice, sliceTask, targetOf } from "./slicing.js";
import {
  type Basket,
  type CountTask,
  expectedOf,
  isComplete,
  type Job,
  type RankTask,
  type Scope,
  type Sequel,
  type Task,
} from "./task.js";
import { countIn, dateOf, daysOf, divide, merge, type Series } from "./windows.js";

export function afterRank({ method }: Job, task: RankTask, counts: Record<string, number>): Sequel {
  const iterates = method.strategy === "classic" && method.volumeQueryMode === "iterative";
  const companies = task.scope.companies.filter((id) => !counts[id]);
  const foundSome = companies.length < task.scope.companies.length;
  const again = iterates && foundSome && companies.length > 0 && task.pass < method.maxIterationsPerBatch;
  return { next: again ? [{ kind: "rank", scope: { ...task.scope, companies }, pass: task.pass + 1 }] : [] };
}

export function afterCount(job: Job, task: CountTask, series: Series): Sequel {
  const count = countIn(series, task.scope.window);
  switch (task.purpose) {
    case "slice":
      return { next: slice(job, task.scope, series, task.target, "measured") };
    case "refresh":
      return afterRefresh(job, task.scope, task.baseline, series);
    case "half":
      return { next: afterHalf(job, task, count) };
    case "check":
      if (count <= task.asked) return { next: [] };
      if (job.method.strategy === "classic") return cut(count, task.asked);
      return { next: slice(job, task.scope, series, job.fill, "measured") };
    default:
      return { next: [] };
  }
}

function afterRefresh(job: Job, scope: Scope, baseline: Series | null, series: Series): Sequel {
  if (!baseline) {
    const warning = "Some days had no earlier counts to compare with. They have now, so the next refresh covers them.";
    return { next: [], warning };
  }
  const changed = daysOf(scope.window).filter(({ start }) => {
    const count = series[dateOf(start)] ?? 0;
    return count > 0 && count !== baseline[dateOf(start)];
  });
  return {
    next: merge(changed).flatMap((window) => slice(job, { ...scope, window }, series, targetOf(job), "measured")),
  };
}

function afterHalf(job: Job, task: CountTask & { purpose: "half" }, count: number): Task[] {
  const { scope, total, otherCount } = task;
  const other = { ...scope, window: task.other };
  if (count < total) return [...fit(job, scope, count), ...fit(job, other, otherCount ?? total - count)];
  if (otherCount === undefined) return [{ ...task, scope: other, other: scope.window, otherCount: count }];
  // Each half holds the whole, so the service counts whole days. Only the size of replies can tell from here on.
  const parts = Math.ceil(total / capacityOf(job));
  return [scope, other].flatMap((half) =>
    divide(half.window, parts).map((window) =>
      basketOf(job, { ...half, window }, Math.round(total / parts / 2), "blind"),
    ),
  );
}

export function afterSearch(job: Job, basket: Basket, asked: number, returned: number): Sequel {
  const { scope, expected, basis } = basket;
  const classic = job.method.strategy === "classic";
  const wanted = job.method.overwriteChunksPerBasket ?? Math.floor(expected * job.percentage);
  if (wanted > MAX_CHUNKS && returned > 0) return classic ? cut(wanted, asked) : overCap(`about ${expected}`);
  if (!isComplete(job)) return { next: [] };
  if (basis === "blind") return afterBlindSearch(job, basket, returned >= 0.8 * asked);

  const nearCap = returned >= NEAR_CAP * asked;
  const underestimated = returned > 1.05 * expected + 5 && returned >= asked / 2;
  // A classic basket asks for exactly its count, so a full reply is the normal case.
  const trusted = classic && basis === "measured";
  if ((nearCap || underestimated) && !trusted) return { next: [{ kind: "count", purpose: "check", scope, asked }] };
  if (basis === "measured" && returned < expected / 2 - 25) {
    const warning =
      "Some replies held under half of the chunks that the service had counted. Near-duplicates can explain that; " +
      "compare expected_chunks with fetched_chunks in the baskets table.";
    return { next: [], warning };
  }
  return { next: [] };
}

function afterBlindSearch(job: Job, { scope, expected }: Basket, nearCap: boolean): Sequel {
  if (!nearCap) return { next: [] };
  if (isIndivisible(scope)) return overCap("possibly over 1,000");
  const windows = divide(scope.window, 2);
  const halves = windows.length > 1 ? windows.map((window) => ({ ...scope, window })) : halveCompanies(scope);
  return { next: halves.map((half) => basketOf(job, half, expected, "blind")) };
}

/** An empty reply where chunks were counted is more likely a hidden failure than the truth. */
export function isSuspiciouslyEmpty(basket: Basket, returned: number): boolean {
  const counted = basket.basis === "measured" || (basket.basis === "estimated" && basket.scope.excluded.length === 0);
  return returned === 0 && counted && Math.min(basket.expected, basket.maxChunks) >= 10;
}

/** The same work in requests that list half as many companies, or nothing if it cannot be split. */
export function afterTooComplex(job: Job, task: Task): Task[] | undefined {
  if (task.kind === "names") return undefined;
  const { companies, excluded } = task.scope;
  if (companies.length + excluded.length < 2) return undefined;
  const room = Math.ceil((companies.length + excluded.length) / 2) - companies.length;
  // Excluding fewer companies costs money and loses nothing.
  const scope = { ...task.scope, excluded: excluded.slice(0, Math.max(room, 0)) };
  const scopes = room >= 0 ? [scope] : halveCompanies(scope);
  if (task.kind === "rank" || (task.kind === "count" && task.purpose === "census")) {
    return scopes.map((scope) => ({ ...task, scope }));
  }
  if (task.kind === "count" && ["probe", "series"].includes(task.purpose)) return undefined;
  if (job.method.strategy === "classic") return undefined;
  return scopes.map((scope) => sliceTask(scope, expectedOf(task) / scopes.length, targetOf(job)));
}

function cut(wanted: number, asked: number): Sequel {
  const message = `The classic strategy asks for ${asked} of this basket's ${wanted} chunks. The default strategy fetches the rest.`;
  return { next: [], gap: { reason: "cut", message } };
}

function overCap(count: string): Sequel {
  const message = `One company has ${count} chunks in one second, and a request returns ${MAX_CHUNKS} at most. Screens with narrower filters can fetch the rest.`;
  return { next: [], gap: { reason: "over_cap", message } };
}
