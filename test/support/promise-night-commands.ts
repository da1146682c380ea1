// Gives the commands of a scheduled screen's history, on its dates and amid its troubles.
import { vi } from "vitest";
import { parseLabelSettings, startLabelling } from "../../client/answers/label-run.js";
import { parseSettings } from "../../client/options/settings.js";
import { startRun } from "../../client/runs/start.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { fullDisk } from "./full-disk.js";
import { LABELS, MODEL_OPTIONS } from "./labelled.js";
import { SCREEN } from "./promise-lake.js";
import { FAST } from "./scene.js";

export const MODEL_WORKERS = 4;
const RealDate = Date;

export const labelling = (count) => ({
  labels: LABELS.slice(0, count),
  ...MODEL_OPTIONS,
  modelRequestsPerMinute: FAST,
  modelWorkers: MODEL_WORKERS,
});

/** The product and the services see this time, and their clock runs on from it. `vi.unstubAllGlobals` ends that. */
export function setClock(time) {
  const offset = RealDate.parse(time) - RealDate.now();
  const now = () => RealDate.now() + offset;
  const shifted = new Proxy(RealDate, {
    construct: (target, args, made) => Reflect.construct(target, args.length > 0 ? args : [now()], made),
    get: (target, name) => (name === "now" ? now : target[name]),
  });
  vi.stubGlobal("Date", shifted);
}

export const screenIn = async (context) => new ScreenFolder(await context.openLake(), SCREEN);

export async function giveRun(context, kind, options) {
  const settings = parseSettings({ name: SCREEN, inProcess: true, ...options }, String);
  return (await startRun(context, kind, settings)).result();
}

export async function giveLabel(context, count) {
  const settings = parseLabelSettings({ name: SCREEN, inProcess: true, ...labelling(count) }, String);
  return (await startLabelling(context, settings)).result();
}

/** Changes only the saved budget. A run would do that too, but would take some of the night's work from it. */
export async function liftBudget(context) {
  const screen = await screenIn(context);
  const saved = await screen.require();
  await screen.locked(() => screen.save({ ...saved, limits: { ...saved.limits, maxUsd: undefined } }));
}

const PASSING_ERRORS = [
  { status: 500, body: { error: { message: "Something went wrong." } } },
  { status: 429, body: { error: { message: "Too many requests." } }, headers: { "retry-after": "0" } },
  { content: { label: "?", quote: "", reason: "" } },
];

/** By name, what becomes of the model's `nth` request. */
const MODEL_TROUBLES = {
  "no credit": (model) => void model.set({ hasCredit: false }),
  "credit ends": (model, nth) => void model.set({ hasCredit: nth < 3 }),
  "passing errors": (_model, nth) => PASSING_ERRORS[nth - 1],
};

export async function amidTrouble({ simulator, model }, location, step, work) {
  let requests = 0;
  if (step.model) model.set({ intercept: () => MODEL_TROUBLES[step.model](model, requests++) });
  simulator.set({ change: step.change ?? null });
  const disk = step.disk && fullDisk(location.disk, step.disk);
  try {
    return await work();
  } finally {
    disk?.free();
    simulator.set({ change: null });
    model.set({ hasCredit: true, intercept: () => undefined });
  }
}
