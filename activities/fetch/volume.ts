import { call } from "../../lib/bigdata/call.js";
import { optionsFor } from "../../lib/bigdata/payloads.js";
import { afterCount, afterRank } from "../../lib/planning/baskets/follow-ups.js";
import type { CountTask, Finding, RankTask } from "../../lib/planning/task.js";
import { dayCount } from "../../lib/planning/windows.js";
import type { Session } from "./session.js";

export async function measure(session: Session, task: RankTask | CountTask): Promise<Finding> {
  const { job } = session.store;
  const options = optionsFor(job.text, session.filters, task.scope);
  const price = { units: 1, ...(task.kind === "count" && { entries: dayCount(task.scope.window) }) };
  if (task.kind === "rank") {
    const counts = await call(session, { endpoint: "co-mentions", price, send: (api) => api.comentions(options) });
    return { ...afterRank(job, task, counts), counts };
  }
  const { window } = task.scope;
  const series = await call(session, { endpoint: "volume", price, send: (api) => api.volume(options, window) });
  return { ...afterCount(job, task, series), series };
}
