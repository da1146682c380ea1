// Tables whose files are deleted, damaged or rewritten behind the ledger's back.
import {
  copyFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { screenStatus } from "../../client/runs/status.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { Engine } from "../../lib/lake/sql/engine.js";
import { lostMonths, readMonths, recordMonth } from "../../lib/lake/tables/months.js";
import { repairTables } from "../../lib/lake/tables/publish.js";
import { verifyScreen } from "../../lib/lake/tables/verify.js";
import { filesUnder, holdRequests, scene, until } from "../support/scene.js";

const TABLES = ["chunks", "chunk_entities", "documents"];

/** A screen over February and March. */
async function published(changes = {}) {
  const given = await scene({ chunks: 600 });
  await given.run(changes);
  const screen = new ScreenFolder(await given.open().openLake(), "test");
  const file = (table, month = "2024-02") => join(given.data, table, "test", `${month}.parquet`);
  return {
    ...given,
    screen,
    file,
    problems: async () => (await verifyScreen(screen)).problems.map(({ kind, path }) => `${kind} ${path}`),
    async rewrite(table, select) {
      const query = select.replaceAll("FILE", `'${file(table)}'`);
      await given.sql(`COPY (${query}) TO '${join(given.cwd, "new")}' (FORMAT parquet)`);
      renameSync(join(given.cwd, "new"), file(table));
    },
    async repair() {
      const disowned = [];
      const notes = await repairTables(screen, (months) => disowned.push(...months));
      return { disowned, notes };
    },
  };
}

test("`verify` needs no key, changes nothing, and names a deleted month with the command that fetches it", async () => {
  const { cli, data, file, simulator } = await published();
  const noKey = { BIGDATA_API_KEY: "" };
  const rows = simulator.truth().length;
  expect(await cli(["verify", "--json"], noKey)).toMatchObject({
    code: 0,
    json: { ok: true, screens: [{ screen: "test", months: 2, rows, problems: [] }] },
  });
  rmSync(file("chunks", "2024-03"));
  const listing = () => filesUnder(data).map((path) => [path, statSync(path).mtimeMs]);
  const before = listing();
  const { code, stdout } = await cli(["verify", "test"], noKey);
  expect(code).toBe(3);
  expect(stdout).toContain("chunks/test/2024-03.parquet is missing");
  expect(stdout).toContain("documents/test/2024-03.parquet has rows that chunks lacks");
  expect(stdout).toContain(`backfill test --start-date 2024-03-01 --end-date ${simulator.endDate}`);
  expect(listing()).toEqual(before);
  expect((await cli(["verify", "other"])).code).toBe(2);
});

test("untouched tables are not read, and a copy of them is accepted without a word", async () => {
  const { repair, screen, data, cwd, run } = await published({ endDate: "2024-03-05" });
  await run();
  const opened = vi.spyOn(Engine, "open");
  onTestFinished(() => opened.mockRestore());
  expect([await repair(), opened.mock.calls.length]).toEqual([{ disowned: [], notes: [] }, 0]);
  for (const table of TABLES) {
    renameSync(join(data, table), join(cwd, table));
    cpSync(join(cwd, table), join(data, table), { recursive: true });
  }
  expect(await lostMonths(screen)).toEqual([]);
  for (const _ of [1, 2]) expect([await repair(), opened.mock.calls.length]).toEqual([{ disowned: [], notes: [] }, 1]);
});

test.each([
  ["missing", ({ file }) => rmSync(file("chunks"))],
  ["unreadable", ({ file }) => truncateSync(file("chunks"), 500)],
  ["short", ({ rewrite }) => rewrite("chunks", "FROM FILE LIMIT 20")],
])("a month that is %s is disowned before any file changes, and the tables agree afterwards", async (kind, harm) => {
  const given = await published();
  const { screen, problems, repair, file, sql } = given;
  await harm(given);
  expect(await lostMonths(screen)).toEqual(["2024-02"]);
  expect(await problems()).toContain(`${kind} chunks/test/2024-02.parquet`);
  const crash = () => {
    throw new Error("crash");
  };
  await expect(repairTables(screen, crash)).rejects.toThrow("crash");
  expect([await lostMonths(screen), existsSync(file("documents"))]).toEqual([["2024-02"], true]);

  expect(await repair()).toEqual({ disowned: ["2024-02"], notes: [expect.stringContaining("count as not done")] });
  expect([await lostMonths(screen), await problems()]).toEqual([[], []]);
  expect(await sql("SELECT doc_id FROM documents EXCEPT SELECT doc_id FROM chunks")).toEqual([]);
  expect(existsSync(join(screen.lake.location, screen.key("damaged")))).toBe(kind === "unreadable");
});

test("a month that was rewritten with all its rows is kept, and what derives from it is rebuilt for nothing", async () => {
  const { rewrite, problems, repair, file, screen, expectWhole } = await published();
  await rewrite("chunks", "FROM FILE ORDER BY headline");
  expect([await problems(), await repair()]).toEqual([[], { disowned: [], notes: [] }]);
  expect(await lostMonths(screen)).toEqual([]);

  await rewrite("chunks", "FROM FILE UNION ALL (FROM FILE LIMIT 3)");
  await rewrite("chunk_entities", "FROM FILE OFFSET 1");
  rmSync(file("documents"));
  writeFileSync(file("documents", "2024-03"), "not Parquet");
  expect(await problems()).toEqual([
    "duplicates chunks/test/2024-02.parquet",
    "disagrees chunk_entities/test/2024-02.parquet",
    "missing documents/test/2024-02.parquet",
    "unreadable documents/test/2024-03.parquet",
  ]);
  const { disowned, notes } = await repair();
  expect([disowned, notes.length, await problems()]).toEqual([[], 4, []]);
  await expectWhole();
});

test("a month that is deleted while a run is open stays lost, although the run writes it anew", async () => {
  const { run, simulator, file, screen } = await published({ endDate: "2024-02-10" });
  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "search");
  const running = run({ startDate: "2024-02-11" });
  await until(() => hold.count > 0);
  rmSync(file("chunks"));
  hold.release();
  await running;
  expect(existsSync(file("chunks"))).toBe(true);
  expect((await screenStatus(screen)).covered).toMatchObject([{ start_date: "2024-02-11" }]);
});

test("a crash on either side of a month's rename loses nothing", async () => {
  const { screen, repair } = await published();
  const { chunks } = (await readMonths(screen))["2024-02"];
  const other = (more) => ({ ...chunks, size: chunks.size + more, rows: chunks.rows + more });
  for (const record of [
    { chunks, next: other(9) },
    { chunks: other(-9), next: chunks },
    { chunks: other(9), next: chunks },
    { next: chunks },
  ]) {
    await recordMonth(screen, "2024-02", record);
    expect([await lostMonths(screen), await repair()]).toEqual([[], { disowned: [], notes: [] }]);
    expect((await readMonths(screen))["2024-02"].chunks).toEqual(chunks);
  }
});

test.each([
  ["the other tables", {}, ["chunks"], ["2024-02"]],
  ["the ledger's counts", {}, [...TABLES, "baskets"], ["2024-02"]],
  ["its baskets", { chunkPercentage: 0.01, endDate: "2024-02-29" }, TABLES, []],
])("without a record of its months, a screen knows a lost one by %s", async (_, changes, tables, seenAtOnce) => {
  const { screen, file, repair, problems } = await published(changes);
  rmSync(join(screen.lake.location, screen.key("months.json")));
  expect([await lostMonths(screen), await problems()]).toEqual([[], []]);
  for (const table of tables) rmSync(file(table));
  expect(await lostMonths(screen)).toEqual(seenAtOnce);
  expect(await problems()).toContain("missing chunks/test/2024-02.parquet");
  expect((await repair()).disowned).toEqual(["2024-02"]);
});

test("`verify` names stray files, damaged records, and rows that the ledger does not know", async () => {
  const { screen, file, problems, run, ids } = await published({ endDate: "2024-02-10" });
  const [first] = readdirSync(join(screen.lake.location, screen.key("ledger")));
  await run({ universe: ids.slice(0, 5), startDate: "2024-03-01" });
  copyFileSync(file("chunks"), file("chunks", "copy"));
  expect(await problems()).toEqual(["stray chunks/test/copy.parquet"]);
  rmSync(file("chunks", "copy"));

  const list = `lists/${(await screen.require()).universe}.json`;
  const content = readFileSync(join(screen.lake.location, screen.key(list)));
  rmSync(join(screen.lake.location, screen.key(list)));
  writeFileSync(join(screen.lake.location, screen.key("ledger", first)), "{");
  expect(await problems()).toEqual([`damaged screens/test/ledger/${first}`, `missing screens/test/${list}`]);
  writeFileSync(join(screen.lake.location, screen.key(list)), content);
  rmSync(join(screen.lake.location, screen.key("ledger", first)));
  expect(await problems()).toEqual(["unaccounted chunks/test/2024-02.parquet"]);
});
