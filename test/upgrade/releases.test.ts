// The lakes that releases left, opened by today's code. `recording/story.mjs` says what is in them.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { strFromU8, unzipSync } from "fflate";
import { describe, expect, onTestFinished, test } from "vitest";
import { createClient, executeSearch, loadPlan } from "../../client/library/index.js";
import { statusOf } from "../../client/runs/status.js";
import { modelScene } from "../support/labelled.js";
import { FAST, TEXT, until } from "../support/scene.js";

const FOLDER = "test/fixtures/lakes";

/** From 0.2.0 on, new work first tries the model with an invented passage, which differs each time. */
const withoutTrials = (prompts) => prompts.filter((prompt) => !/^Passage:\n.* sold \d+ units /.test(prompt)).sort();

describe.each(readdirSync(FOLDER))("the lake %s", (archive) => {
  const { "recorded.json": notes, ...files } = unzipSync(readFileSync(`${FOLDER}/${archive}`));
  const { world, planted, steps, schedules, status } = JSON.parse(strFromU8(notes));
  const range = { startDate: world.startDate, endDate: world.endDate };

  /** The lake, in front of the services that filled it. */
  async function oldLake() {
    const given = await modelScene({ ...world, fetch: false });
    given.simulator.add(planted);
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(given.cwd, name)), { recursive: true });
      writeFileSync(join(given.cwd, name), content);
    }
    const client = createClient({ data: given.data, env: given.env });
    onTestFinished(() => client.close());
    const prompts = given.recordPrompts();
    return {
      ...given,
      client,
      asked: () => prompts.map(({ user }) => user),
      /** Gives a recorded command again. */
      async repeat(step, ...flags) {
        const { code, json, stderr } = await given.cli([...steps[step].args, ...flags, "--json"]);
        expect(code, stderr).toBe(0);
        return json;
      },
    };
  }

  test("it opens whole, and shows the runs and spending that the release showed", async () => {
    const { open, cli, expectWhole, tally, sql } = await oldLake();
    // These come from Temporal's database, which is not recorded.
    const live = ["progress", "state", "last_fire", "next_fire"];
    const stored = (runs) => JSON.parse(JSON.stringify(runs, (key, value) => (live.includes(key) ? undefined : value)));
    expect(stored(await statusOf(open()))).toMatchObject(stored(status));
    await expectWhole(range, "screen = 'whole'");
    expect(await tally("whole")).toMatchObject({ rows: steps.labels.printed.labels.labelled, unaccounted: 0 });
    expect(await sql("SELECT DISTINCT label FROM labels")).toContainEqual({ label: 'So-called "shortages"' });
    expect(await cli(["verify"])).toMatchObject({ code: 0 });
  });

  test("what was finished is not bought again", async () => {
    const { repeat, asked, simulator } = await oldLake();
    expect(await repeat("labels", "--in-process")).toMatchObject({ status: "complete", labels: { written: 0 } });
    expect(await repeat("extraction", "--in-process")).toMatchObject({ status: "complete" });
    expect(await repeat("run", "--in-process")).toMatchObject({ status: "complete", chunks_fetched: 0 });
    expect(asked()).toEqual([]);
    expect(simulator.ledger().usd).toBe(0);
  });

  test("its answers serve a new screen with the same labels", async () => {
    const { run, label, read, tally, asked } = await oldLake();
    await run({ name: "new" });
    await label({ name: "new", ...JSON.parse(read("whole.json")) });
    expect(await tally("new")).toEqual(await tally("whole"));
    expect(asked()).toEqual([]);
  });

  test.each([
    ["labels at the budget", "labels"],
    ["open labels", "labels"],
    ["open extraction", "extraction"],
  ])("%s: the same command ends it, and asks only what had no answer", async (unfinished, finished) => {
    const { repeat, asked } = await oldLake();
    expect(steps[unfinished].prompts.length).toBeGreaterThan(0);
    expect(await repeat(unfinished, "--in-process")).toMatchObject({ status: "complete" });
    expect(withoutTrials([...steps[unfinished].prompts, ...asked()])).toEqual(withoutTrials(steps[finished].prompts));
  });

  test("the command of the open run resumes it through Temporal, without repeating a search", async () => {
    const { repeat, recordBaskets, expectWhole } = await oldLake();
    const searches = recordBaskets();
    const { run_id } = status.find(({ screen }) => screen === "open");
    expect(await repeat("open run")).toMatchObject({ status: "complete", run_id });
    expect(steps["open run"].searches).toHaveLength(1);
    expect(searches.map(({ text }) => text)).not.toContain(steps["open run"].searches[0].text);
    await expectWhole(range, `screen = 'open' AND query_text = '${TEXT}'`);
  });

  test("its review sheets, documents and plan are still of use", async () => {
    const { client, cwd, repeat, read, simulator } = await oldLake();
    expect(await client.readReview("whole", join(cwd, "marked.csv"))).toMatchObject(steps.review.printed);
    await client.sampleLabels("whole", 6, join(cwd, "again.csv"));
    expect(read("again.csv")).toBe(read("review.csv"));

    expect(JSON.stringify(steps.search.printed)).toContain("gearboxes");
    expect(await repeat("search")).toMatchObject(steps.search.printed);
    expect(await repeat("ingest", "--in-process")).toMatchObject({ added: 0, unchanged: 1 });

    const service = { apiKey: simulator.apiKey, apiBaseUrl: simulator.url, requestsPerMinute: FAST };
    const documents = await executeSearch(await loadPlan(join(cwd, "plan.json")), { ...service, chunkPercentage: 1 });
    expect(documents.flatMap(({ chunks }) => chunks)).toHaveLength(simulator.truth(range).length);
  });

  test("a fire of its schedule brings the late story, and pays for no other", async () => {
    const { open, start, sql, simulator } = await oldLake();
    const stories = () => sql("SELECT doc_id FROM chunks WHERE screen = 'nightly'");
    expect(await stories()).toHaveLength(planted.length - 1);
    start(["worker"], { WEBHOOK: simulator.url });

    // The fire has the recorded action and time, so the night is the same whenever this runs.
    const { client } = await open().temporal();
    const [{ scheduleId, action }] = schedules;
    const schedule = await client.schedule.create({ scheduleId, action, spec: { intervals: [{ every: "1 day" }] } });
    const midnight = Date.parse(planted[1].timestamp.slice(0, 10)) + 86_400_000;
    await schedule.backfill({ start: new Date(midnight - 1000), end: new Date(midnight + 1000) });
    const fire = await until(async () => (await schedule.describe()).info.recentActions[0]);
    const result = await client.workflow.getHandle(fire.action.workflow.workflowId).result();

    expect(result).toMatchObject({ status: "complete" });
    expect(await stories()).toHaveLength(planted.length);
    expect(simulator.ledger().billedChunks).toBe(1);
  });
});
