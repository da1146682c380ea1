// Gives one command of a history, and stops it where the history says.

import { parseSettings } from "../../client/options/settings.js";
import { planRun } from "../../client/runs/plans.js";
import { startRun } from "../../client/runs/start.js";
import { flagOf } from "../../lib/input/values.js";
import { SCREEN, withContext } from "./promise-lake.js";

const MOMENTS = {
  search: ({ endpoint }) => endpoint === "search",
  any: ({ endpoint }) => ["search", "volume", "co-mentions"].includes(endpoint),
  // The batch has been submitted, and so is paid for.
  poll: ({ endpoint, path }) => endpoint === "batches" && !path.endsWith("/batches"),
};

const settingsOf = (options) => parseSettings({ name: SCREEN, inProcess: true, ...options }, String);

export async function makePlan({ env }, location, options) {
  const { plan } = await withContext(location, env, (context) => planRun(context, settingsOf(options)));
  return plan;
}

/** The run's report, or nothing if it was killed. */
export async function giveRun(given, location, options, stop) {
  try {
    return await (stop?.by === "kill" ? runToKill : runHere)(given, location, options, stop);
  } finally {
    given.simulator.set({ intercept: () => undefined });
  }
}

/** The request itself is still answered and billed, as one in flight is. */
function onReaching(simulator, { at, nth }, act) {
  let seen = 0;
  simulator.set({
    async intercept(request) {
      if (MOMENTS[at](request) && ++seen === nth) await act();
      return undefined;
    },
  });
}

function runHere({ simulator, env }, location, options, stop) {
  return withContext(location, env, async (context) => {
    const starting = startRun(context, "run", settingsOf(options));
    if (stop) onReaching(simulator, stop, async () => (await starting).cancel());
    return (await starting).result();
  });
}

async function runToKill({ simulator, start, write }, location, options, stop) {
  const files = options.plan
    ? { plan: write("plan.json", JSON.stringify(options.plan)) }
    : { universe: write("asked.csv", `id\n${options.universe.join("\n")}\n`) };
  const flags = flagsOf({ name: SCREEN, data: location.data, inProcess: true, json: true, ...options, ...files });
  const { child, ended } = start(["run", ...flags], location.env);
  const kill = () => child.kill("SIGKILL");
  onReaching(simulator, stop, () => (stop.delayMs > 0 ? setTimeout(kill, stop.delayMs) : kill()));
  const result = await ended;
  if (child.signalCode === "SIGKILL") return undefined;
  if (!result.stdout) throw new Error(`The command ended with status ${result.code}: ${result.stderr}`);
  return result.json;
}

function flagsOf(options) {
  return Object.entries(options).flatMap(([name, value]) => {
    if (value === undefined) return [];
    return value === true ? [flagOf(name)] : [value].flat().flatMap((item) => [flagOf(name), item]);
  });
}
