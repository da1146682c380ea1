// What the recorded release is made to do. It returns what was asked and bought, for `releases.test.ts` to compare.
import { MODEL } from "#dist/simulator/model/server.js";
import { until, WORLD } from "./stage.mjs";

const MODEL_FLAGS = ["--model", MODEL.name, "--model-price", "0.25,2"];
const QUESTION = ["--universe", "universe.csv", "--text", "supply chain", "--chunk-percentage", 1];
const RANGE = ["--start-date", WORLD.startDate, "--end-date", WORLD.endDate];
const LABELS = [
  { name: 'So-called "shortages"', description: "A shortage of parts or a supplier's outage idles plants." },
  { name: "Tariffs", description: "Import tariffs or customs duties change profit." },
  { name: "Earnings", description: "Quarterly revenue, earnings or guidance change." },
];
const NEVER = new Promise(() => {});

const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);
const runArgs = (name) => ["run", "--name", name, ...QUESTION, ...RANGE];
const labelArgs = (name) => ["label", name, "--labels", `${name}.json`, ...MODEL_FLAGS];
const extractArgs = (name) => ["extract", "whole", "--name", name, "--schema", `${name}.json`, ...MODEL_FLAGS];

export async function playStory(stage) {
  writeInputs(stage);
  const steps = {};

  /** Runs a command, and notes what it bought. With `killAfter`, no more requests than that are answered. */
  async function step(name, args, { flags = [], code = 0, killAfter = Number.POSITIVE_INFINITY } = {}) {
    const bought = { args, searches: [], prompts: [], isHeld: false };
    const admit = (list, request) => {
      bought.isHeld = list.length >= killAfter;
      if (bought.isHeld) return NEVER;
      list.push(request);
      return undefined;
    };
    stage.simulator.resetLedger();
    stage.simulator.set({
      intercept: ({ endpoint, body }) => (endpoint === "search" ? admit(bought.searches, body.query) : undefined),
    });
    stage.model.set({ intercept: ({ user }) => admit(bought.prompts, user) });
    if (Number.isFinite(killAfter)) {
      stage.start([...args, ...flags]);
      await until(`${name} to be under way`, () => bought.isHeld);
    } else {
      bought.printed = await stage.command([...args, ...flags], code);
    }
    steps[name] = { ...bought, billedChunks: stage.simulator.ledger().billedChunks };
  }

  // It hosts the server, so that no other command waits for one to start.
  stage.start(["worker"]);
  await step("run", runArgs("whole"));
  await step("labels", labelArgs("whole"));
  await step("extraction", extractArgs("facts"));
  await step("sample", ["label", "whole", "--review", 6, "--out", "review.csv"]);
  stage.write("marked.csv", stage.read("review.csv").replace("\n,", "\nno,").replaceAll("\n,", "\nyes,"));
  await step("review", ["label", "whole", "--reviewed", "marked.csv"]);
  await step("plan", ["plan", ...QUESTION, ...RANGE, "--out", "plan.json"]);
  await step("ingest", ["ingest", "memo.md", "--companies", "universe.csv", "--date", WORLD.startDate]);
  await step("search", ["search", "shortage"]);
  await sendDocument(stage);

  await step("second run", runArgs("budget"));
  const halfTheCost = (steps.labels.printed.labels.cost_usd / 2).toFixed(4);
  await step("labels at the budget", labelArgs("budget"), { flags: ["--max-usd", halfTheCost], code: 3 });
  await step("third run", runArgs("killed"));

  const planted = await playNight(stage, step);

  // One request at a time, so that each answer has arrived before the next request is held.
  await step("open labels", labelArgs("killed"), { flags: ["--model-workers", 1], killAfter: 3 });
  await step("open extraction", extractArgs("figures"), { flags: ["--model-workers", 1], killAfter: 3 });
  await step("open run", [...runArgs("open"), "--text", "tariffs"], { flags: ["--max-workers", 1], killAfter: 1 });
  await step("open night", ["schedule", "trigger", "nightly"], { killAfter: 0 });
  await stage.killAll();
  return { world: WORLD, planted, steps };
}

function writeInputs({ simulator, write }) {
  const { companies } = simulator;
  write("universe.csv", `id,name\n${companies.map(({ id, name }) => `${id},"${name}"`).join("\n")}\n`);
  write("memo.md", `# Plant visit\n\n${companies[0].name} told us of a shortage of gearboxes.\n`);
  // Each has words of its own, so that none is served from another's answers.
  for (const name of ["whole", "budget", "killed"])
    write(`${name}.json`, JSON.stringify({ theme: `Risks (${name})`, labels: LABELS }));
  for (const name of ["facts", "figures"]) {
    const properties = { subject: { type: "string", description: `What the ${name} are about` } };
    write(`${name}.json`, JSON.stringify({ type: "object", properties }));
  }
}

async function sendDocument(stage) {
  const server = stage.start(["serve", "--port", 0, "--accept-documents"]);
  await until("the server", () => server.printed);
  const { url } = JSON.parse(server.printed);
  const headers = { authorization: `Bearer ${stage.token}` };
  const call = async (path, init) => (await fetch(url + path, { headers, ...init })).json();
  const body = new FormData();
  body.set("file", new Blob(["# A note\n\nSteel is dear."]), "note.md");
  const { job_ids } = await call("/v1/extract", { method: "POST", body });
  await until("the document", async () => (await call(`/v1/jobs/${job_ids[0]}`)).status === "completed");
  server.child.kill("SIGTERM");
  await server.ended;
}

/** A night fetches up to yesterday, so its screen and stories are of the last days. */
async function playNight(stage, step) {
  const companies = [stage.simulator.companies[0].id];
  const storyOf = (days) => ({ timestamp: `${daysAgo(days)}T12:00:00Z`, companies, text: `@ lacks ${days} parts.` });
  const planted = [storyOf(3), storyOf(1)];
  stage.simulator.add(planted);
  await stage.command(["run", "--name", "nightly", ...QUESTION, "--start-date", daysAgo(3), "--end-date", daysAgo(3)]);
  const notify = ["--notify", "env:WEBHOOK", "--notify-on", "always"];
  await step("schedule", ["schedule", "create", "nightly", "--cron", "0 0 1 1 *", ...notify]);
  await stage.command(["schedule", "trigger", "nightly"]);
  await until("the night's notification", () => stage.webhook.posts > 0);

  // This one arrives late, and gives the next night something to search for.
  const late = storyOf(2);
  stage.simulator.add([late]);
  return [...planted, late];
}
