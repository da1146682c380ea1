import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createClient } from "../../client/library/index.js";
import { MODEL_FLAGS, MODEL_OPTIONS, modelScene } from "../support/labelled.js";
import { until } from "../support/scene.js";
import { cloudLocation } from "../support/servers.js";

const SCHEMA = {
  type: "object",
  properties: { opening: { type: "string" }, figures: { type: "array", items: { type: "number" } } },
};
const OPTIONS = { schema: SCHEMA, ...MODEL_OPTIONS, modelRequestsPerMinute: 600_000, inProcess: true };

function clientOf({ data, env }) {
  const client = createClient({ data, env });
  onTestFinished(() => client.close());
  return client;
}

const tally = async (world) =>
  (
    await world.sql(`SELECT (SELECT count(DISTINCT (doc_id, chunk_index, entity_id)) FROM chunk_entities) AS pairs,
      count(*) AS settled, count(DISTINCT (doc_id, chunk_index, entity_id)) AS different, count(reason) AS gaps
      FROM (FROM extractions UNION ALL BY NAME FROM extraction_gaps)`)
  )[0];

test("through a budget and a kill, every pair gets one row in its own words, and only answers in flight are bought again", async () => {
  const world = await modelScene({ chunks: 120, companies: 12, model: { faults: 0.04, delayMs: 20 } });
  const prompts = world.recordPrompts();
  const schema = world.write("facts.json", JSON.stringify(SCHEMA));
  const args = (...more) => [
    "extract",
    "test",
    "--schema",
    schema,
    ...MODEL_FLAGS,
    "--model-workers",
    4,
    "--json",
    ...more,
  ];
  const stopped = await world.cli(args("--max-usd", 0.008, "--in-process"));
  expect([stopped.code, stopped.json.gaps_by_reason.at(-1).reason]).toEqual([3, "budget"]);
  const { pairs } = await tally(world);
  expect(await tally(world)).toEqual({ pairs, settled: pairs, different: pairs, gaps: stopped.json.gaps });
  const client = clientOf(world);
  const again = await (await client.extract("test", { ...OPTIONS, name: "test-facts", maxUsd: 0.008 })).result();
  expect(again.status).toBe("incomplete");
  expect(world.model.ledger().usd).toBeLessThanOrEqual(0.008);

  const before = world.model.ledger().answers;
  const killed = world.start(args("--in-process"));
  await until(() => world.model.ledger().answers > before + 20);
  killed.child.kill("SIGKILL");
  await killed.ended;
  const resumed = await world.cli(args("--out", "facts.out.json"));
  expect([resumed.code, resumed.stderr]).toEqual([0, expect.stringContaining("Going on with run")]);
  expect(await tally(world)).toEqual({ pairs, settled: pairs, different: pairs, gaps: 0 });
  expect(world.model.ledger().repeated).toBeLessThanOrEqual(4);
  expect(JSON.parse(world.read("facts.out.json")).records).toHaveLength(pairs);

  const stems = world.simulator.companies.map(({ name }) => name.split(" ")[0]);
  expect(prompts.filter(({ user }) => stems.some((stem) => user.includes(stem)))).toEqual([]);
  const values = await world.sql(
    "SELECT value, quote, chunk_text FROM extraction_values JOIN chunks USING (doc_id, chunk_index)",
  );
  expect(
    values.filter(({ value, quote, chunk_text }) => !chunk_text.includes(quote) || /SUBJECT|OTHER_/.test(value)),
  ).toEqual([]);
  expect(values.some(({ value }) => stems.some((stem) => value.includes(stem)))).toBe(true);
  const [{ screen_status, cost_usd: searching }] = await client.status("test");
  expect(screen_status.spend.cost_usd - searching).toBeCloseTo(world.model.ledger().usd, 2);
}, 120_000);

test.each(["a folder", "S3"])(
  "in %s, a long document is read in windows, a failure is a gap, and a changed schema never mixes",
  async (place) => {
    const location = place === "S3" ? await cloudLocation() : undefined;
    const world = await modelScene({
      location,
      fetch: false,
      chunks: 20,
      companies: 3,
      model: { contextTokens: 1500 },
    });
    mkdirSync(join(world.cwd, "papers"));
    const clauses = Array.from({ length: 120 }, (_, index) => `Clause ${index} binds the parties to what it says.`);
    world.write("papers/long.md", clauses.join("\n\n"));
    world.write("papers/short.txt", "=SUM(A1) is the price of 5 apples.");
    world.write("papers/sheet.xyz", "?");
    const client = clientOf(world);
    const options = { ...OPTIONS, contextTokens: 1500, out: join(world.cwd, "values.csv") };
    const extract = (more = {}) => client.extract(join(world.cwd, "papers"), { ...options, ...more });
    const { requests } = await client.estimateExtraction(join(world.cwd, "papers"), options);
    expect([requests > 3, world.model.ledger().requests]).toEqual([true, 0]);

    const invented = { content: { opening: { value: "x", quote: "never said" }, figures: [] } };
    world.model.set({ intercept: ({ user }) => (user.includes("Clause 119") ? invented : undefined) });
    expect(await (await extract()).result()).toMatchObject({ status: "incomplete", extracted: 1, gaps: 2 });
    const reasons = () => client.query("SELECT reason FROM extraction_gaps ORDER BY 1");
    expect(await reasons()).toEqual([{ reason: "bad_answer" }, { reason: "unreadable" }]);
    expect(world.read("values.csv")).toContain("'=SUM(A1)");

    world.model.set({ intercept: () => undefined });
    const second = await extract();
    expect(await second.result()).toMatchObject({ extracted: 2, answers: 1, conflicts: 1 });
    const { value: long } = await second.records().next();
    expect([long.data.figures.length, long.evidence[0].conflicts.length]).toEqual([requests - 1, requests - 2]);

    const fields = async () =>
      (await client.query("SELECT DISTINCT field FROM extraction_values ORDER BY 1")).map(({ field }) => field);
    await (await extract({ schema: { properties: { other: { type: "boolean" } } } })).result();
    expect(await fields()).toEqual(["other"]);
    expect(await (await extract()).result()).toMatchObject({ extracted: 2, answers: 0 });
    expect(await fields()).toEqual(["figures", "opening"]);
  },
  120_000,
);

test("used-up credit and a cancellation end the run with every pair accounted for, and bad input costs nothing", async () => {
  const world = await modelScene({ chunks: 30, companies: 4, model: { hasCredit: false } });
  const client = clientOf(world);
  await expect(client.extract("tset", OPTIONS)).rejects.toThrow("Its screens are: test");
  await expect(client.extract("test", { ...OPTIONS, out: "a.txt" })).rejects.toThrow("Cannot tell the format");
  await expect(client.extract("test", { ...OPTIONS, modelPrice: null, maxUsd: 1 })).rejects.toThrow(
    "without its price",
  );
  expect(world.model.ledger().requests).toBe(0);
  const failed = await (await client.extract("test", OPTIONS)).result();
  expect(failed).toMatchObject({ status: "failed", gaps: failed.items, error: expect.stringContaining("Top up") });

  world.model.set({ hasCredit: true, delayMs: 300 });
  const run = await client.extract("test", { ...OPTIONS, modelWorkers: 1 });
  // The first answer only tries the model.
  await until(() => world.model.ledger().answers > 1);
  await run.cancel();
  const report = await run.result();
  expect(report).toMatchObject({ status: "cancelled", answers: world.model.ledger().answers });
  expect(report.extracted).toBeGreaterThan(0);
  expect(await tally(world)).toMatchObject({ settled: report.items, different: report.items, gaps: report.gaps });
});
