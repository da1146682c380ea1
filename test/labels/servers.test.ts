// The ways of real model servers, as the simulator acts them out.
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { parseExtractSettings } from "../../client/answers/extraction/request.js";
import { startExtraction } from "../../client/answers/extraction/runs.js";
import { forgetExtractionAnswers } from "../../client/answers/forget-answers.js";
import { checkModel } from "../../client/doctor/model.js";
import { InputError } from "../../lib/basics/errors.js";
import { dollarsFor } from "../../lib/models/model.js";
import { refusalOf } from "../../lib/models/refusals.js";
import { Spelling } from "../../lib/models/spelling.js";
import { LABELS, MODEL_FLAGS, MODEL_OPTIONS, modelScene } from "../support/labelled.js";

const SMALL = { chunks: 100, companies: 10 };
const FAST_MODEL = { ...MODEL_OPTIONS, modelRequestsPerMinute: 600_000 };
const LABELLED = { labels: LABELS, ...FAST_MODEL };
const NAMES = ['"Buy American" rules', "C:\\tariffs\\", "__proto__"];

test.each(["openai", "openrouter", "groq", "deepseek"])("%s labels every pair, under any names", async (dialect) => {
  const world = await modelScene({ ...SMALL, fetch: false, model: { dialect, delayMs: 10 } });
  world.simulator.add([{ timestamp: "2024-02-05T10:00:00Z", companies: [world.ids[0]], text: "@ fears violence." }]);
  const labels = LABELS.map((label, index) => ({ ...label, name: NAMES[index] }));
  const report = await world.run({ ...LABELLED, labels, modelWorkers: 16, maxUsd: 20 });

  const flagged = dialect === "openrouter" ? [{ reason: "rejected", message: expect.stringContaining("flagged") }] : [];
  expect([report.error, report.gaps]).toMatchObject([null, flagged]);
  expect(await world.tally()).toMatchObject({ gaps: flagged.length, unaccounted: 0, misquoted: 0 });
  const given = await world.sql("SELECT DISTINCT label FROM labels WHERE label <> 'none'");
  expect(given.map(({ label }) => label).sort()).toEqual(NAMES);
  // Groq does not say what a cut answer has cost.
  if (dialect === "groq")
    expect(report.labels.cost_usd + report.unconfirmed_usd).toBeGreaterThan(world.model.ledger().usd);
  else
    expect([report.labels.cost_usd, report.unconfirmed_usd]).toEqual([expect.closeTo(world.model.ledger().usd, 6), 0]);
});

test("a model whose answer was cut keeps its room, also for other labels", async () => {
  const world = await modelScene({ ...SMALL, model: { dialect: "groq" } });
  await world.label({ modelWorkers: 1 });
  await world.label({ theme: "Another question" });
  expect(world.model.ledger().cut).toBe(1);
  expect(await world.tally()).toMatchObject({ gaps: 0 });
});

test("tokens that are read from the cache, or written to it, count at their prices", async () => {
  const world = await modelScene({ ...SMALL, model: { dialect: "openai" } });
  const labels = LABELS.map((label) => ({ ...label, description: label.description.repeat(30) }));
  const { labels: spent } = await world.label({ labels });
  expect(spent.cost_usd).toBeCloseTo(world.model.ledger().usd, 6);
  expect(spent.cost_usd).toBeLessThan((0.9 * (spent.input_tokens * 0.25 + spent.output_tokens * 2)) / 1e6);
  const price = { input: 2, output: 10, cached: 1, written: 3 };
  expect(dollarsFor({ price }, { input: 6e6, cached: 2e6, written: 3e6, output: 1e6 })).toBe(2 + 2 + 9 + 10);
});

const SCHEMA_REFUSED = { status: 400, body: { error: { message: "Invalid schema for response_format: too deep" } } };

test.each([
  ["a retired model", { shutdownDate: "2020-01-01" }, {}, "has been deprecated"],
  ["Gemini's bad key", { dialect: "gemini" }, { OPENAI_API_KEY: "wrong" }, "API key not valid"],
  ["a bad key that the list of models does not need", { dialect: "openrouter" }, { OPENAI_API_KEY: "x" }, "wrong key"],
  ["a wrong path", {}, { OPENAI_BASE_URL: "/api" }, "no such route"],
  ["a refused schema", { intercept: () => SCHEMA_REFUSED }, {}, "too deep"],
  ["a model that ignores the schema", { intercept: () => ({ content: "no" }) }, {}, "lacked the key quote"],
  ["used-up credit", { hasCredit: false }, {}, "quota is used up"],
])(
  "%s is refused in the server's words, by a run and by doctor, with nothing searched",
  async (_, model, env, said) => {
    const world = await modelScene({ ...SMALL, fetch: false, model });
    const { OPENAI_BASE_URL: path = "/v1", ...key } = env;
    Object.assign(world.env, key, { OPENAI_BASE_URL: world.env.OPENAI_BASE_URL.replace("/v1", path) });
    const error = await world.run(LABELLED).catch((thrown) => thrown);
    expect([error instanceof InputError, error.message]).toEqual([true, expect.stringContaining(said)]);
    expect(world.simulator.ledger().usd).toBe(0);
    expect((await checkModel(world.open(), world.settings(LABELLED))).obstacle.message).toContain(said);
  },
);

test("a model that worked before is tried again by each run that searches, and by no other", async () => {
  const world = await modelScene({ ...SMALL, fetch: { ...LABELLED, endDate: "2024-02-10" }, sharedTemporal: true });
  const before = world.model.ledger();
  await world.run({ endDate: "2024-02-10" });
  expect(world.model.ledger()).toEqual(before);

  world.model.set({ shutdownDate: "2020-01-01" });
  const { usd } = world.simulator.ledger();
  const { code, json } = await world.cli(world.runArgs());
  expect([code, json.error]).toEqual([2, expect.stringContaining("has been deprecated")]);
  expect(world.simulator.ledger().usd).toBe(usd);

  // A model that is refused does not replace the saved one, nor its labels.
  const { rows } = await world.tally();
  world.model.set({ shutdownDate: "2999-01-01" });
  expect((await world.cli(["label", "test", ...MODEL_FLAGS, "--model", "typo"])).code).toBe(2);
  expect(await world.tally()).toMatchObject({ rows });

  const mended = await world.run();
  expect([mended.status, mended.warnings]).toEqual(["complete", [expect.stringContaining("shut down on 2999-01-01")]]);
  expect(mended.labels.cost_usd).toBeCloseTo(world.model.ledger().usd - before.usd, 6);
  const { outcome } = await checkModel(world.open(), {});
  expect(outcome).toMatchObject({ status: "differs", seen: expect.stringContaining("2999-01-01") });
});

test("the answer to a prompt that the server cut is never stored, and stored answers can be forgotten", async () => {
  const world = await modelScene({ ...SMALL, fetch: false, model: { dialect: "ollama" } });
  const clauses = Array.from({ length: 500 }, (_, index) => `Clause ${index} binds the parties to what it says.`);
  const files = [world.write("long.md", clauses.join("\n\n")), world.write("short.txt", "The price is 5 dollars.")];
  const schema = { type: "object", properties: { opening: { type: "string" } } };
  const options = { sources: files.map((name) => join(world.cwd, name)), schema, ...FAST_MODEL, inProcess: true };
  const settings = (more = {}) => parseExtractSettings({ ...options, ...more }, String);
  const extract = async (more = {}) => (await startExtraction(world.open(), settings(more))).result();

  const { extracted, gaps_by_reason: gaps } = await extract();
  expect([extracted, gaps]).toMatchObject([
    1,
    [{ items: 1, message: expect.stringContaining("OLLAMA_CONTEXT_LENGTH") }],
  ]);
  const [, contextTokens] = /--context-tokens (\d+)/.exec(gaps[0].message);
  const prompts = world.recordPrompts();
  expect(await extract({ contextTokens })).toMatchObject({ status: "complete", extracted: 2 });
  expect(clauses.filter((clause) => !prompts.some(({ user }) => user.includes(clause)))).toEqual([]);

  // As if an earlier release had stored the answer to the long prompt.
  world.model.set({ dialect: "plain" });
  expect(await extract()).toMatchObject({ status: "complete" });
  expect(await forgetExtractionAnswers(world.open(), settings(), 4096)).toEqual({ forgotten: 1 });
  prompts.length = 0;
  expect(await extract()).toMatchObject({ status: "complete" });
  expect(prompts.map(({ user }) => user.includes("Clause 499"))).toEqual([true]);
});

test("a passage that the server cuts is one gap, and `label --forget-answers` drops only long prompts' labels", async () => {
  const world = await modelScene({ ...SMALL, fetch: false });
  const text = "@ has a shortage of parts. ".repeat(700);
  world.simulator.add([{ timestamp: "2024-02-05T10:00:00Z", companies: [world.ids[0]], text }]);
  await world.run(LABELLED);
  const { json } = await world.cli(["label", "test", "--forget-answers", 4096, "--json"]);
  expect(json).toEqual({ forgotten: 1 });
  world.model.set({ dialect: "ollama" });
  const { gaps, labels } = await world.label();
  expect(gaps).toMatchObject([{ message: expect.stringContaining("read only 2050 tokens") }]);
  // The cut prompt, and the longer one that proves the cut.
  expect(labels).toMatchObject({ answers: 2, missing: 1 });
});

test.each([
  [429, { code: "rate_limit_exceeded", message: "Request too large for m: Limit 30000, Requested 41000." }, "too_long"],
  [429, { code: "rate_limit_exceeded", message: "Rate limit reached for m." }, "throttled"],
  [429, { code: "credit_balance_exhausted" }, "no_credit"],
  [429, { code: "project_spend_limit_exceeded" }, "no_credit"],
  [429, { code: "organization_usage_limit_exceeded" }, "no_credit"],
  [402, { message: "Insufficient credits" }, "no_credit"],
  [402, { message: "Insufficient credits", metadata: { limit_source: "openrouter_in_flight_budget" } }, "unavailable"],
  [498, { message: "No capacity" }, "throttled"],
  [400, { message: "Could not finish, since max_tokens or the model's output limit was reached." }, "out_of_room"],
  [400, { code: "json_validate_failed", failed_generation: "{ insufficient funds, flagged" }, "not_json"],
  [400, { code: "content_filter" }, "flagged"],
  [403, { metadata: { reasons: ["x"], flagged_input: "the credit balance" } }, "flagged"],
  [403, { message: "Your country is not supported" }, "unauthorized"],
  [400, { code: "model_decommissioned" }, "no_route"],
])("a %i with %j means %s", (status, error, meaning) => {
  const refusal = refusalOf(status, JSON.stringify({ error }));
  expect(refusal.objection ?? refusal.fault).toBe(meaning);
});

test("any names survive the way through a strict schema, and a quote with the same words stays as it is", () => {
  const name = fc.string({ unit: fc.constantFrom('"', "“", "”", "\\", "＼", "\n", " ", "a"), maxLength: 3 });
  const property = fc.property(fc.uniqueArray(name, { minLength: 1, maxLength: 12 }), (names) => {
    const fields = { [`key ${names[0]}`]: { anyOf: [{ enum: names }] }, quote: { type: "string" } };
    const spelling = new Spelling({ properties: fields });
    expect(JSON.stringify(spelling.schema)).not.toContain("\\");
    const [[key, field]] = Object.entries(spelling.schema.properties);
    for (const [place, sent] of field.anyOf[0].enum.entries())
      expect(spelling.restore({ [key]: sent, quote: sent })).toEqual({
        [`key ${names[0]}`]: names[place],
        quote: sent,
      });
  });
  fc.assert(property, { seed: 1 });
});
