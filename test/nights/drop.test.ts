// `drop` leaves no text behind, takes nothing that is still used, and nothing buys its days back unasked.
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { unzipSync } from "fflate";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createClient } from "../../client/library/index.js";
import { coverageOf } from "../../client/mcp/coverage.js";
import { drop } from "../../client/runs/drop.js";
import { screenStatus } from "../../client/runs/status.js";
import { namesIn } from "../../lib/lake/names.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { screensToVerify, verifyScreen } from "../../lib/lake/tables/verify.js";
import { LABELS, MODEL_OPTIONS, modelScene } from "../support/labelled.js";
import { fire, inbox, schedule } from "../support/nights.js";
import { filesHolding } from "../support/remains.js";
import { filesUnder, folder, holdRequests, until } from "../support/scene.js";
import { cloudLocation } from "../support/servers.js";

const RANGE = { startDate: "2024-02-26", endDate: "2024-03-08" };
const BEFORE = "2024-03-03";
const KEPT = { startDate: BEFORE, endDate: RANGE.endDate };
const MODEL = { ...MODEL_OPTIONS, modelRequestsPerMinute: 600_000 };
const LABELLED = { labels: LABELS, ...MODEL };
const SCHEMA = { type: "object", properties: { cause: { type: "string", description: "shortage of parts" } } };
/** These words stand only in the days that go, and `Everlast` in a passage that comes again later. */
const SECRETS = ["Februarium", "Martium"];

async function world(options = {}) {
  const given = await modelScene({ companies: 8, chunks: 90, ...RANGE, fetch: false, ...options });
  const passage = (day, word) => ({
    timestamp: `${day}T10:00:00Z`,
    companies: [given.ids[0]],
    text: `@ says ${word} parts idle its plants, in a shortage after a supplier's outage.`,
  });
  given.simulator.add([
    passage("2024-02-27", "Februarium"),
    passage("2024-03-02", "Martium"),
    passage("2024-03-01", "Everlast"),
    passage("2024-03-06", "Everlast"),
  ]);
  const client = createClient({ data: given.data, env: given.env });
  onTestFinished(() => client.close());
  const screen = async (name = "test") => new ScreenFolder(await given.open().openLake(), name);
  return {
    ...given,
    client,
    screen,
    extract: async (name = "test") =>
      (await client.extract(name, { schema: SCHEMA, name: `of-${name}`, ...MODEL, inProcess: true })).result(),
    holding: (words = SECRETS) => filesHolding(words, given.data),
    async expectVerified() {
      for (const one of await screensToVerify(await given.open().openLake()))
        expect((await verifyScreen(one)).problems).toEqual([]);
    },
  };
}

test("days go from every table and every set of answers, and what kept days use is not bought again", async () => {
  const given = await world();
  const { client, data, model } = given;
  await given.run(LABELLED);
  await given.label({ labels: LABELS.slice(0, 2) });
  await given.extract();
  mkdirSync(join(data, "screens/test/damaged"));
  writeFileSync(join(data, "screens/test/damaged/chunks-2024-03-abcdef.damaged"), "Martium");
  mkdirSync(join(data, "tmp/scratch-0123456789ab"));
  writeFileSync(join(data, "tmp/scratch-0123456789ab/left"), "Martium");
  const holders = (await given.holding()).map((path) => path.slice(data.length + 1).split("/")[0]);
  expect(holders).toEqual(expect.arrayContaining(["answers", "chunks", "labels", "extractions", "extraction_values"]));

  const stored = () => filesUnder(data).filter((path) => !path.includes("/tmp/scratch-"));
  const files = stored();
  const shown = await client.drop("test", { before: BEFORE });
  expect(stored()).toEqual(files);
  const [{ chunks }] = await given.sql(`SELECT count(*) AS chunks FROM chunks WHERE date < '${BEFORE}'`);
  expect(shown).toMatchObject({ dropped: false, chunks, start_date: RANGE.startDate, end_date: "2024-03-02" });
  expect(Math.min(shown.cost_usd, shown.answers, shown.labels, shown.extractions[0].rows)).toBeGreaterThan(0);
  expect(await client.drop("test", { before: BEFORE, yes: true })).toEqual({ ...shown, dropped: true });

  expect(await given.holding()).toEqual([]);
  await given.expectWhole(KEPT);
  await given.expectVerified();
  const prompts = given.recordPrompts();
  expect(await given.label()).toMatchObject({ status: "complete" });
  expect(await given.extract()).toMatchObject({ status: "complete" });
  expect([prompts, model.ledger().repeated]).toEqual([[], 0]);
});

test("dropped days are called so, and a backfill brings them back", async () => {
  const given = await world();
  const { client, cwd } = given;
  await given.run();
  await client.drop("test", { before: BEFORE, yes: true });
  const dropped = [{ start_date: RANGE.startDate, end_date: "2024-03-02" }];
  const screen = await given.screen();
  expect(await screenStatus(screen)).toMatchObject({ dropped, covered: [{ start_date: BEFORE }], owed: { days: 0 } });
  expect(await coverageOf(screen)).toMatchObject({
    dropped,
    has_gaps: false,
    gaps: [expect.stringMatching(/dropped/)],
  });

  const report = (options) => client.report("test", join(cwd, "report.html"), options);
  expect(await report({})).toMatchObject({ start_date: BEFORE, dropped: [] });
  expect((await report({ endDate: "2024-03-01" })).companies[0]).toMatchObject({ coverage: "dropped", stories: null });
  expect(await report(RANGE)).toMatchObject({ dropped });
  expect(given.read("report.html")).toMatch(/6 days dropped[\s\S]*class="none">dropped/);
  expect(given.read("report.html")).not.toMatch(/not fetched|Not everything/);
  const { stderr } = await given.cli(["signal", "test", "--start-date", RANGE.startDate, "--out", "signal.csv"]);
  expect(stderr).toContain("dropped on purpose");
  expect(stderr).not.toContain("backfill");

  await (await client.backfill({ name: "test", ...RANGE, inProcess: true })).result();
  await given.expectWhole();
  expect(await screenStatus(screen)).toMatchObject({ dropped: [], covered: [{ start_date: RANGE.startDate }] });
});

test("what was fetched while the clock was ahead is dropped too, and a backfill still brings it back", async () => {
  const given = await world({ clock: null, chunks: 20 });
  onTestFinished(() => void vi.useRealTimers());
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 86_400_000, shouldAdvanceTime: true });
  await given.run();
  vi.useRealTimers();
  await given.client.drop("test", { before: BEFORE, yes: true });
  expect((await screenStatus(await given.screen())).covered).toMatchObject([{ start_date: BEFORE }]);
  expect(await given.run()).toMatchObject({ status: "complete" });
  await given.expectWhole();
});

test("a screen goes with its schedule and frees its name, and another keeps the answers that they share", async () => {
  const given = await world();
  const { client, cli } = given;
  await given.run(LABELLED);
  await given.extract();
  await given.run({ name: "other", ...KEPT, ...LABELLED });
  expect(await cli(["schedule", "create", "test", "--cron", "0 0 1 1 *", "--keep-days", 3])).toMatchObject({ code: 2 });
  const { client: temporal } = await given.open().temporal();
  const create = async (...flags) => (await cli(["schedule", "create", "test", "--json", ...flags])).json.keep_days;
  expect([await create("--cron", "0 0 1 1 *", "--keep-days", 4), await create()]).toEqual([4, 4]);
  expect((await cli(["schedule", "create", "test", "--lookback-days", 4])).stderr).toContain("Keep at least 5");
  expect(await create("--keep-days", "all")).toBe(null);
  await client.start({ name: "test", ...RANGE, refetch: true, detach: true });

  const asked = await cli(["drop", "test"]);
  expect(asked).toMatchObject({ code: 2, stdout: expect.stringMatching(/would drop[\s\S]*its schedule\nIt cost \$/) });
  await expect(client.drop("test", { before: undefined, yes: true })).rejects.toThrow("before is empty");
  expect(await cli(["drop", "test", "--yes"])).toMatchObject({ code: 0 });
  expect(await given.holding()).toEqual([]);
  expect(filesUnder(given.data).filter((path) => /\/(of-)?test\//.test(path))).toEqual([]);
  const { id } = await given.open().openLake();
  await expect(temporal.schedule.getHandle(`test/nightly/${id}`).describe()).rejects.toThrow();
  expect(await cli(["verify"])).toMatchObject({ code: 0 });

  const prompts = given.recordPrompts();
  expect(await given.run({ ...KEPT, ...LABELLED, minRelevance: 0.01 })).toMatchObject({ status: "complete" });
  // A run first tries its model with an invented passage.
  expect(prompts.filter(({ user }) => !/ sold \d+ units /.test(user))).toEqual([]);
});

test("an answer goes by its quote where its key can no longer be worked out", async () => {
  const given = await world();
  await given.run(LABELLED);
  // A company of this name is masked from now on, and February's chunks were deleted by hand.
  await namesIn((await given.screen()).lake, "api").update((names) => Object.assign(names, { ABC123: "Martium" }));
  rmSync(join(given.data, "chunks/test/2024-02.parquet"));
  await given.client.drop("test", { before: BEFORE, yes: true });
  expect(await filesHolding(SECRETS, join(given.data, "answers"), join(given.data, "labels"))).toEqual([]);
  await given.expectVerified();
});

test("it refuses while a run is executed, and takes the stored replies of one that was killed", async () => {
  const given = await world({ companies: 40, chunks: 2500 });
  let searches = 0;
  const hold = holdRequests(given.simulator, ({ endpoint }) => endpoint === "search" && ++searches > 2);
  const { child, ended } = given.start(given.runArgs("--in-process", "--max-workers", 1));
  await until(() => hold.count > 0);
  await expect(given.client.drop("test", { yes: true })).rejects.toThrow("is under way, so nothing was dropped");
  child.kill("SIGKILL");
  await ended;
  hold.release();

  // A night drops without closing that run, so its replies are still staged.
  const context = given.open();
  await schedule(context, RANGE.startDate, { lookbackDays: 1, keepDays: 6 });
  expect((await filesHolding(['"2024-02-2'], join(given.data, "screens/test/work"))).length).toBeGreaterThan(0);
  const baskets = given.recordBaskets();
  expect(await fire(context, "2024-03-09")).toMatchObject({ status: "complete", start_date: BEFORE });
  expect(baskets.filter(({ filters }) => filters.timestamp.start < BEFORE)).toEqual([]);
  await given.expectWhole(KEPT);
  expect(await given.holding()).toEqual([]);
  await given.expectVerified();
});

test("nights keep their days, and buy none back through a lookback or as their new day", async () => {
  const given = await world({ withholdLate: true, lateShare: 0.3, today: "2024-03-01" });
  await given.run({ endDate: "2024-02-29", ...LABELLED });
  const context = given.open();
  await schedule(context, "2024-03-01", { lookbackDays: 3, keepDays: 4 });
  const night = (date) => {
    given.simulator.set({ today: date });
    return fire(context, date);
  };
  for (const date of ["2024-03-03", "2024-03-04", "2024-03-07"])
    expect(await night(date)).toMatchObject({ status: "complete", warnings: [] });
  expect(await given.sql("SELECT min(date)::VARCHAR AS first FROM chunks")).toEqual([{ first: BEFORE }]);
  expect([await given.holding(), given.model.ledger().repeated]).toEqual([[], 0]);

  await given.client.drop("test", { before: "2024-03-08", yes: true });
  const billed = given.simulator.ledger().billedChunks;
  expect(await night("2024-03-08")).toMatchObject({ status: "complete" });
  expect(given.simulator.ledger().billedChunks).toBe(billed);
  expect(await night("2024-03-09")).toMatchObject({ status: "complete" });
  expect(await given.sql("SELECT DISTINCT date::VARCHAR AS day FROM chunks")).toEqual([{ day: "2024-03-08" }]);
  await given.expectVerified();
});

test("a night that cannot drop still fetches, and tells the webhook", async () => {
  const { url, messages } = await inbox();
  const given = await world();
  await given.run({ endDate: "2024-03-07", notify: url, ...LABELLED });
  mkdirSync(join(given.data, "answers/broken"));
  writeFileSync(join(given.data, "answers/broken/one.segment"), "");
  await schedule(given.open(), "2024-03-08", { keepDays: 6 });
  expect(await fire(given.open(), "2024-03-09")).toMatchObject({ end_date: "2024-03-08", owed: { days: 0 } });
  expect(messages[0].text).toContain(`could not drop the days before ${BEFORE}`);
  rmSync(join(given.data, "answers/broken"), { recursive: true });
  await fire(given.open(), "2024-03-09");
  expect(await given.holding()).toEqual([]);
});

describe.each([{ before: BEFORE }, {}])("drop %j", (options) => {
  test("a crash at any write is completed by the same command", async () => {
    const given = await world({ chunks: 20 });
    await given.run(LABELLED);
    await given.extract();
    // Each try gets one write further than the last, unless an earlier one has left less to do.
    for (let allowed = 1, isDone = false; !isDone; allowed++) {
      const context = given.open();
      const { records, files } = await context.storage();
      let writes = 0;
      for (const [owner, method] of [
        [records, "write"],
        [records, "remove"],
        [files, "put"],
        [files, "remove"],
      ]) {
        const original = owner[method];
        owner[method] = (...args) => (++writes > allowed ? Promise.reject(new Error("crash")) : original(...args));
      }
      isDone = await drop(context, "test", { ...options, yes: true }, String).then(
        () => true,
        (error) => /no screen named/.test(error.message) || expect(error.message).toBe("crash") === false,
      );
      if (allowed === 3) await expect(given.run()).rejects.toThrow("Complete it first: smart-batching drop test");
    }
    expect(await given.holding()).toEqual([]);
    await given.expectVerified();
    if (options.before) await given.expectWhole(KEPT);
  });

  test("it is the same on S3, and this machine keeps no copy", async () => {
    const location = await cloudLocation();
    const given = await world({ location, chunks: 20 });
    await given.run(LABELLED);
    const local = Object.values(location.env).filter((value) => value.startsWith("/"));
    const holding = async () => {
      const copy = folder();
      for (const key of await location.s3.list())
        writeFileSync(join(copy, key.replaceAll("/", " ")), await location.s3.get(key));
      writeFileSync(
        join(copy, "records"),
        JSON.stringify(await location.sql("select body from smart_batching.records where lake = $1", [location.data])),
      );
      return filesHolding(SECRETS, copy, ...local.filter((path) => existsSync(path) && statSync(path).isDirectory()));
    };
    expect((await holding()).length).toBeGreaterThan(5);
    await given.client.drop("test", { ...options, yes: true });
    expect(await holding()).toEqual([]);
    await given.expectVerified();
    if (options.before) await given.expectWhole(KEPT);
    else expect(await location.s3.list("screens")).toEqual([]);
  });
});

test("a lake of an earlier release is left without the text of its screens", async () => {
  const given = await world();
  for (const [name, content] of Object.entries(unzipSync(readFileSync("test/fixtures/lakes/0.1.0-format-2.zip")))) {
    mkdirSync(dirname(join(given.cwd, name)), { recursive: true });
    writeFileSync(join(given.cwd, name), content);
  }
  const screens = (await screensToVerify(await given.open().openLake())).map(({ name }) => name);
  const [{ middle }] = await given.sql(
    "SELECT median(date)::DATE::VARCHAR AS middle FROM chunks WHERE screen = 'whole'",
  );
  // Answers have masks in place of names, so these are runs of ordinary words.
  const pieces = async (where) => {
    const rows = await given.sql(`SELECT chunk_text FROM chunks WHERE ${where}`);
    return [...new Set(rows.flatMap(({ chunk_text }) => chunk_text.match(/( [a-z\d]+){6,}/g) ?? []))];
  };
  const [all, later] = [await pieces("true"), (await pieces(`date >= '${middle}'`)).join()];
  const earlier = all.filter((text) => !later.includes(text));
  expect(await filesHolding(earlier, join(given.data, "answers"))).not.toEqual([]);

  for (const name of screens) await given.client.drop(name, { before: middle, yes: true });
  expect(await given.holding(earlier)).toEqual([]);
  await given.expectVerified();
  for (const name of screens) await given.client.drop(name, { yes: true });
  expect(await given.holding(all)).toEqual([]);
  expect(await given.cli(["verify"])).toMatchObject({ code: 0 });
});
