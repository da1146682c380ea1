// A schedule's nights at any dates, through the same steps as its workflow and without Temporal.
import { once, setMaxListeners } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { RunFolder } from "../../lib/lake/runs/runs.js";
import { readSchedule, ScreenFolder, saveSchedule } from "../../lib/lake/screens.js";
import { runInProcess } from "../../workflows/in-process.js";

export const addDays = (date, days) => new Date(Date.parse(date) + days * 86_400_000).toISOString().slice(0, 10);

export async function schedule(context, since, more = {}, name = "test") {
  const screen = new ScreenFolder(await context.openLake(), name);
  await saveSchedule(screen, { cron: "30 2 * * *", lookbackDays: 3, since, ...more });
}

/** The fire at 02:30 on `date`, with its notification. Returns its report. */
export async function fire(context, date, name = "test") {
  const screen = new ScreenFolder(await context.openLake(), name);
  const { lookbackDays, since } = await readSchedule(screen);
  const { signal } = new AbortController();
  setMaxListeners(0, signal);
  const steps = await context.steps(signal);
  const time = { nominalTime: `${date}T02:30:00.000Z`, workflowId: `${name}/${date}` };
  const { runId } = await steps.openNight({ screen: name, lookbackDays, since }, time);
  await runInProcess(steps, { screen: name, runId }, signal);
  await steps.sendNotice({ screen: name, runId });
  return (await new RunFolder(screen, runId).read()).report;
}

/** A webhook that takes every message. */
export async function inbox() {
  const messages = [];
  const server = createServer(async (request, response) => {
    messages.push(await json(request));
    response.end();
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { messages, url: `http://127.0.0.1:${server.address().port}/hook` };
}
