// Runs every check: those of this machine, which are free, that of the model, and those of the service.

import { InputError } from "../../lib/basics/errors.js";
import { sharedInMemory } from "../../lib/basics/shared.js";
import { pacerFor } from "../../lib/lake/pace.js";
import type { Caller, Limits } from "../../lib/paying/caller.js";
import { paceSchema } from "../../lib/paying/pace.js";
import { Pacer } from "../../lib/paying/pacer.js";
import type { Context } from "../context.js";
import type { Settings } from "../options/settings.js";
import { MOST_USD, type Outcome, runCheck, unknown } from "./check.js";
import { clock } from "./clock.js";
import { dataDirectory } from "./data-directory.js";
import { checkModel } from "./model.js";
import { checkService, type ServiceOutcomes, untried } from "./service.js";
import type { Wanted } from "./subject.js";
import { temporal } from "./temporal.js";

const MODEL_WITHOUT_LAKE: Outcome = {
  name: "model",
  ifNot: "A run with labels stops before its first search.",
  ...unknown("Not tried, since it needs the data directory."),
};

export interface Examination {
  outcomes: Outcome[];
  /** What kept checks from being tried. An `InputError` is for the user to mend. */
  obstacles: Error[];
  warning?: string | undefined;
}

/** Nothing is `wanted` of the service for a screen of the user's own documents. */
export async function examine(
  context: Context,
  settings: Settings,
  wanted: Wanted | undefined,
  limits: Limits,
): Promise<Examination> {
  const storage = await runCheck(dataDirectory, context);
  const hasLake = storage.status === "holds";
  // Before the service, whose checks could use up the limit.
  const model = hasLake ? await checkModel(context, settings) : { outcome: MODEL_WITHOUT_LAKE };
  const server = await runCheck(temporal, { context, hasLake });
  const service = wanted && (await examineService(context, wanted, limits, hasLake));
  const outcomes = [...(service?.outcomes ?? []), model.outcome, server, storage];
  if (service) outcomes.push(await runCheck(clock, service.clock));
  const obstacles = [service?.obstacle, model.obstacle].filter((obstacle) => obstacle !== undefined);
  return { outcomes, obstacles, warning: service?.warning };
}

async function examineService(
  context: Context,
  wanted: Wanted,
  limits: Limits,
  hasLake: boolean,
): Promise<ServiceOutcomes & Pick<Caller["http"], "clock">> {
  try {
    context.credentials();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return untried(error);
  }
  const caller = await callerFor(context, limits, hasLake);
  return { ...(await checkService(caller, wanted)), clock: caller.http.clock };
}

/** Unlike the context's own caller, this neither upgrades the data directory nor needs it to work. */
async function callerFor(context: Context, limits: Limits, hasLake: boolean): Promise<Caller> {
  return {
    http: await context.http(),
    pacer: hasLake
      ? pacerFor(await context.findOrCreateLake(), "api")
      : new Pacer(sharedInMemory(paceSchema.parse({}))),
    account: context.account,
    limits: { ...limits, maxUsd: MOST_USD },
    signal: new AbortController().signal,
    isStopped: () => false,
  };
}
