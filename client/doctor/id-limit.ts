// The check of how many ids the entity filter takes.
import { ApiError } from "../../lib/paying/errors.js";
import { MAX_ENTITIES } from "../../lib/planning/limits.js";
import type { Scope } from "../../lib/planning/task.js";
import { count, plural } from "../format.js";
import { type Check, differs, holds, orRefusal, sentence, slackOf, unknown } from "./check.js";
import type { Evidence } from "./evidence.js";
import type { Probe } from "./probe.js";

export const idLimit: Check<Evidence> = {
  name: "entity_limit",
  ifNot:
    "A request that is too complex is split, which takes more requests. A list that is cut short without a refusal would lose companies: report that before you run.",
  async run({ probe, subject }) {
    const { scope, chunks } = await subject();
    const counted = await orRefusal(probe.count(paddedTo(MAX_ENTITIES, scope)));
    if (counted instanceof ApiError) {
      // Any other refusal may be about the invented ids.
      if (counted.fault !== "too_complex")
        return unknown(`${MAX_ENTITIES} ids, most of them invented, were refused. ${sentence(counted.message)}`);
      return differs(`A filter takes ${await mostIdsTaken(probe, scope)} ids, not ${MAX_ENTITIES}.`);
    }
    if (counted < chunks - slackOf(chunks)) {
      return differs(
        `With ${MAX_ENTITIES} ids the count fell from ${count(chunks)} to ${count(counted)}, so the list is cut short.`,
      );
    }
    return holds(`A filter took ${MAX_ENTITIES} ids, and counted ${plural(counted, "chunk")} for the last of them.`);
  },
};

/** The real ids go last, where a service that cuts the list short would lose them. */
function paddedTo(length: number, scope: Scope): Scope {
  const invented = Array.from(
    { length: length - scope.companies.length },
    (_, index) => `ZZ${String(index).padStart(4, "0")}`,
  );
  return { ...scope, companies: [...invented, ...scope.companies] };
}

async function mostIdsTaken(probe: Probe, scope: Scope): Promise<number> {
  let taken = scope.companies.length;
  let refused = MAX_ENTITIES;
  while (refused - taken > 1) {
    const length = Math.floor((taken + refused) / 2);
    const answer = await orRefusal(probe.count(paddedTo(length, scope)));
    if (answer instanceof ApiError) refused = length;
    else taken = length;
  }
  return taken;
}
