import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { draftTheme } from "../../client/answers/theme.js";
import { readScreenFile } from "../../client/options/settings.js";
import { MODEL_FLAGS, MODEL_OPTIONS, modelScene } from "../support/labelled.js";

const label = (name, description = "It applies.") => ({ name, description, text: `news of ${name}` });

test("a draft keeps the model's text as text, runs, costs once, and never replaces an edited file", async () => {
  const world = await modelScene({ fetch: false, chunks: 40, companies: 5 });
  const labels = [label("null", 'Said: “so”, #1 "a" \\ [{'), label("- a: b", "*x &y !!z 🙂"), label("013")];
  const answers = [[label("A"), label("a")], [label("None")], [...labels, labels[0]]];
  world.model.set({ intercept: () => ({ content: { labels: answers.shift() } }) });
  const out = join(world.cwd, "My risks.yaml");
  const given = { ...MODEL_OPTIONS, modelRequestsPerMinute: 600_000 };
  const theme = "Risks\nmax-usd: 9";
  const first = await world.cli(["theme", theme, "--out", out, ...MODEL_FLAGS, "--json"]);
  expect([first.code, first.json.cost_usd]).toEqual([0, expect.closeTo(world.model.ledger().usd, 7)]);
  expect(await readScreenFile(out)).toEqual({
    name: "My-risks",
    theme: "Risks max-usd: 9",
    labels,
    chunkPercentage: 1,
    ...given,
  });
  expect(world.model.ledger().answers).toBe(3);
  world.model.set({ intercept: () => undefined });
  const report = await world.run({ ...(await readScreenFile(out)), text: null, maxUsd: 5 });
  expect(report).toMatchObject({ status: "complete", chunk_percentage: 1, labels: { missing: 0 } });
  const { answers: paid } = world.model.ledger();

  const again = (more = {}) => draftTheme(world.open(), { theme, out, ...given, ...more }, String);
  expect(await again()).toMatchObject({ status: "complete", labels, cost_usd: 0 });
  world.write("My risks.yaml", "theme: mine");
  await expect(again()).rejects.toThrow("may hold your edits");
  await expect(again({ theme: "Another" })).rejects.toThrow("may hold your edits");
  await again({ force: true });
  expect((await readScreenFile(out)).labels).toEqual(labels);
  await again({ force: true, modelPrice: undefined });
  expect(await readScreenFile(out)).not.toHaveProperty("modelPrice");
  expect(world.read("My risks.yaml")).not.toMatch(/model-price: "?\d/);
  expect(world.model.ledger().answers).toBe(paid);
  await expect(again({ force: true, model: "retired" })).rejects.toThrow("There is no such model");
});

test("a budget that is too low, or a model that gives no labels, writes no file", async () => {
  const world = await modelScene({ fetch: false, chunks: 40, companies: 5 });
  world.model.set({ intercept: () => ({ content: { labels: [] } }) });
  const out = join(world.cwd, "risks.yaml");
  const draft = (more) => draftTheme(world.open(), { theme: "Risks", out, ...MODEL_OPTIONS, ...more }, String);
  expect(await draft({ maxUsd: 0.0001 })).toMatchObject({ status: "incomplete", cost_usd: 0 });
  expect(await draft({})).toMatchObject({ status: "incomplete", error: expect.stringContaining("from 1 to 15") });
  expect(existsSync(out)).toBe(false);
});
