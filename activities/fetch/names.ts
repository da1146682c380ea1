import { call } from "../../lib/bigdata/call.js";
import type { Finding, NamesTask } from "../../lib/planning/task.js";
import type { Session } from "./session.js";

export async function lookUpNames(session: Session, task: NamesTask): Promise<Finding> {
  const known = (await session.names?.read()) ?? {};
  const ids = task.ids.filter((id) => known[id] === undefined);
  if (ids.length === 0) return { next: [] };
  const found = await call(session, { endpoint: "entities", price: {}, send: (api) => api.entities(ids) });
  await session.names?.update((names) => {
    for (const id of ids) names[id] ??= found[id]?.name ?? null;
  });
  return { next: [] };
}
