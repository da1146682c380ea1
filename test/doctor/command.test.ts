import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { MODEL_OPTIONS, modelScene } from "../support/labelled.js";
import { holdRequests, scene, until } from "../support/scene.js";

const statusesOf = ({ checks }) => Object.fromEntries(checks.map(({ name, status }) => [name, status]));
const argsFor = ({ startDate, endDate }, ...more) => [
  ...["doctor", "--universe", "universe.csv", "--start-date", startDate, "--end-date", endDate],
  ...more,
];

test("it names the limit before its first request, and reports every check and the cost", async () => {
  const { simulator, start, read, cwd } = await scene({ billing: "tokens" });
  const hold = holdRequests(simulator, () => true);
  const { output, ended } = start(argsFor(simulator, "--json", "--out", "doctor.json"));
  await until(() => hold.count > 0 && output.stderr.includes("at most $2.00"));
  hold.release();
  const { code, json } = await ended;

  expect(code).toBe(0);
  expect(Object.keys(json)).toEqual(["checks", "cost_usd"]);
  expect(json.checks.filter(({ status }) => status !== "holds")).toMatchObject([{ name: "model", status: "unknown" }]);
  expect(json.cost_usd).toBeCloseTo(simulator.ledger().usd, 4);
  const page = readFileSync("docs/assumptions.md", "utf8");
  for (const { name } of json.checks) expect(page).toContain(`\`${name}\``);

  const saved = read("doctor.json");
  expect(JSON.parse(saved)).toMatchObject({ ...json, versions: { node: process.versions.node } });
  // The simulator's headlines and chunks name their companies.
  for (const secret of [simulator.apiKey, cwd, ...simulator.companies.map(({ name }) => name)])
    expect(saved).not.toContain(secret);
});

test("a screen file supplies the companies, dates, labels and model, with paths relative to it", async () => {
  const { simulator, model, cli, write, cwd } = await modelScene({ fetch: false, chunks: 3000, companies: 120 });
  const { startDate, endDate } = simulator;
  mkdirSync(join(cwd, "screens"));
  const screen = { universe: "../universe.csv", labels: "../labels.json", startDate, endDate, ...MODEL_OPTIONS };
  const { code, json, stderr } = await cli(["doctor", write("screens/a.json", JSON.stringify(screen)), "--json"]);
  expect([code, stderr]).toEqual([0, expect.not.stringContaining("Warning")]);
  expect(statusesOf(json)).toMatchObject({ model: "holds", time_filter: "holds" });
  expect(json.cost_usd).toBeCloseTo(simulator.ledger().usd + model.ledger().usd, 5);
});

test("the model is tried without a key of the service, and a wrong one exits 2", async () => {
  const { model, cli, write, read } = await modelScene({ fetch: false });
  const noKey = { BIGDATA_API_KEY: "" };
  const screen = write("a.json", JSON.stringify({ universe: write("t.csv", "NASDAQ:AAPL\n"), ...MODEL_OPTIONS }));
  expect(statusesOf((await cli(["doctor", screen, "--json"], noKey)).json)).toMatchObject({
    key: "differs",
    model: "holds",
  });

  const local = write("local.json", JSON.stringify({ local: true, ...MODEL_OPTIONS }));
  expect((await cli(["doctor", local], noKey)).code).toBe(0);
  const wrong = await cli(["doctor", local, "--json", "--out", "doctor.json"], {
    ...noKey,
    OPENAI_API_KEY: "wrong-key",
  });
  expect([wrong.code, statusesOf(wrong.json).model]).toEqual([2, "differs"]);
  for (const secret of ["wrong-key", new URL(model.env.OPENAI_BASE_URL).host])
    expect(read("doctor.json")).not.toContain(secret);
});

test("a difference exits 3, and says what follows", async () => {
  const { simulator, cli } = await scene({ ignoreNoneOf: true });
  const { code, stdout } = await cli(argsFor(simulator));
  expect(code).toBe(3);
  expect(stdout.match(/^DIFFERS +\w+/gm)).toEqual(["DIFFERS  entity_exclusion"]);
  expect(stdout).toContain("What follows: Each job");
});

test("with no chunks anywhere it gives that cause once, in a few lines, and exits 3", async () => {
  const { cli, searches } = await scene({ startDate: "2001-02-01", endDate: "2001-03-01" });
  const { code, stdout } = await cli(["doctor"]);
  expect(code).toBe(3);
  expect(stdout.match(/--universe/g)).toHaveLength(1);
  expect(stdout).toMatch(/^unknown +prices, volume_within_day/m);
  expect(stdout.split("\n").length).toBeLessThan(14);
  expect(searches()).toBe(0);
});

test.each(["", "wrong-key"])("with the key %j it exits 2, and still checks this machine", async (key) => {
  const { simulator, cli } = await scene();
  const { code, json, stderr } = await cli(["doctor", "--json"], { BIGDATA_API_KEY: key });
  expect(code).toBe(2);
  expect(statusesOf(json)).toMatchObject({
    key: "differs",
    reply_shape: "unknown",
    temporal: "holds",
    data_directory: "holds",
  });
  expect(stderr).toMatch(/Error: .*BIGDATA_API_KEY/);
  expect(simulator.ledger().usd).toBe(0);
});

test("an outage exits 1, and a wrong clock is seen even so", async () => {
  const headers = { date: new Date(Date.now() - 7_200_000).toUTCString() };
  const { cli } = await scene({ intercept: () => ({ status: 503, body: {}, headers }) });
  const { code, json } = await cli(["doctor", "--json"]);
  expect(code).toBe(1);
  expect(statusesOf(json)).toMatchObject({ key: "unknown", clock: "differs" });
  expect(json.checks.at(-1).detail).toContain("h ahead of");
});

test.each([
  [["--start-date", "2024-02-01"], "--end-date"],
  [["--start-date", "2024-02-31", "--end-date", "2024-03-01"], "--start-date"],
  [["--universe", "absent.csv"], "absent.csv"],
  [["absent.yaml"], "absent.yaml"],
  [["--labels", "absent.yaml", "--model", "any"], "absent.yaml"],
  [["--out", "."], "is a folder"],
])("bad input %j exits 2 before any request", async (args, said) => {
  const { simulator, cli } = await scene();
  const { code, stderr } = await cli(["doctor", ...args]);
  expect(code).toBe(2);
  expect(stderr).toContain(said);
  expect(simulator.ledger().requests).toBe(0);
});

test("a data directory of a later format differs, and the saved report hides its path", async () => {
  const { simulator, cli, data, read, cwd } = await scene();
  mkdirSync(data);
  writeFileSync(join(data, "lake.json"), JSON.stringify({ format_version: 99, id: "later" }));
  const { code, json } = await cli(argsFor(simulator, "--json", "--out", "doctor.json"));
  expect(code).toBe(3);
  expect(statusesOf(json)).toMatchObject({ data_directory: "differs", temporal: "unknown", time_filter: "holds" });
  expect(read("doctor.json")).toContain("[data] has format 99");
  expect(read("doctor.json")).not.toContain(cwd);
});

test("a cluster that does not answer differs, and an older data directory is left as it is", async () => {
  const { simulator, cli, data, read } = await scene();
  mkdirSync(data);
  writeFileSync(join(data, "lake.json"), JSON.stringify({ format_version: 1, id: "older" }));
  const notTemporal = new URL(simulator.url).host;
  const args = argsFor(simulator, "--json", "--out", "doctor.json");
  const { code, json } = await cli(args, { TEMPORAL_ADDRESS: notTemporal });
  expect(code).toBe(3);
  expect(json.checks.filter(({ status }) => status !== "holds").map(({ name }) => name)).toEqual(["model", "temporal"]);
  expect(read("doctor.json")).not.toContain(notTemporal);
  expect(JSON.parse(read("data/lake.json")).format_version).toBe(1);
});
