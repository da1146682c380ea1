// Runs every check: those of this machine, which are free, and then those of the service.
import { pacerFor } from "../../activities/index.js";
import type { Caller, Limits } from "../../lib/bigdata/caller.js";
import { paceSchema } from "../../lib/bigdata/pace.js";
import { Pacer } from "../../lib/bigdata/pacer.js";
import { sharedInMemory } from "../../lib/bigdata/shared.js";
import { InputError } from "../../lib/input/errors.js";
import type { Context } from "../context.js";
import { MOST_USD, runCheck } from "./check.js";
import { clock, watchClock } from "./clock.js";
import { dataDirectory } from "./data-directory.js";
import { checkService, type ServiceOutcomes, untried } from "./service.js";
import type { Wanted } from "./subject.js";
import { temporal } from "./temporal.js";

export async function examine(context: Context, wanted: Wanted, limits: Limits): Promise<ServiceOutcomes> {
  const storage = await runCheck(dataDirectory, context);
  const hasLake = storage.status === "holds";
  const server = await runCheck(temporal, { context, hasLake });
  const { outcomes, obstacle, warning, skews } = await examineService(context, wanted, limits, hasLake);
  return { outcomes: [...outcomes, server, storage, await runCheck(clock, skews)], obstacle, warning };
}

async function examineService(
  context: Context,
  wanted: Wanted,
  limits: Limits,
  hasLake: boolean,
): Promise<ServiceOutcomes & { skews: number[] }> {
  let baseUrl: string;
  try {
    baseUrl = context.credentials().baseUrl;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { ...untried(error), skews: [] };
  }
  const { skews, stop } = watchClock(baseUrl);
  const checked = await checkService(await callerFor(context, limits, hasLake), wanted).finally(stop);
  return { ...checked, skews };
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
