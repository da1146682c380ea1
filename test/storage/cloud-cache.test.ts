import { readdirSync, readFileSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cloudLocation } from "../support/servers.js";
import { contentOf, open, put } from "./support.js";

function entriesOf({ env }) {
  return readdirSync(env.SMART_BATCHING_CACHE_DIR).map((name) => join(env.SMART_BATCHING_CACHE_DIR, name));
}

test("does not download what this machine has written", async () => {
  const place = await cloudLocation();
  const storage = await open(place);
  const from = storage.scratch.write("rows");
  const { ino } = statSync(from);
  await storage.files.put(from, "gaps/a.parquet");
  const other = await open(place);
  expect(statSync(await other.files.fetch("gaps/a.parquet", other.scratch.path())).ino).toBe(ino);
});

test("stays within its limit, and keeps what was used last", async () => {
  const place = await cloudLocation();
  const storage = await open(place, { env: { SMART_BATCHING_CACHE_LIMIT: "4kB" } });
  for (const letter of "abcdefgh") {
    await put(storage, `gaps/${letter}.parquet`, letter.repeat(1000));
    await contentOf(storage, "gaps/a.parquet");
  }
  await put(storage, "gaps/large.parquet", "z".repeat(5000));
  const cached = entriesOf(place).map((path) => readFileSync(path, "utf8")[0]);
  expect(cached.sort()).toEqual(["a", "g", "h"]);
  expect(await contentOf(storage, "gaps/b.parquet")).toBe("b".repeat(1000));
  expect(await contentOf(storage, "gaps/large.parquet")).toBe("z".repeat(5000));
});

test("loses nothing when it is damaged or deleted, and never hides a change in the bucket", async () => {
  const place = await cloudLocation();
  const storage = await open(place);
  await put(storage, "gaps/a.parquet", "rows");
  truncateSync(entriesOf(place)[0], 1);
  const fetched = await storage.files.fetch("gaps/a.parquet", storage.scratch.path());
  rmSync(place.env.SMART_BATCHING_CACHE_DIR, { recursive: true });
  expect([readFileSync(fetched, "utf8"), await contentOf(storage, "gaps/a.parquet")]).toEqual(["rows", "rows"]);

  const before = await storage.files.stat("gaps/a.parquet");
  await place.s3.put("gaps/a.parquet", "news");
  expect(await storage.files.stat("gaps/a.parquet")).not.toEqual(before);
  expect(await contentOf(storage, "gaps/a.parquet")).toBe("news");
  await place.s3.delete("gaps/a.parquet");
  expect(await contentOf(storage, "gaps/a.parquet")).toBeUndefined();
});

test("forgets a file that is removed", async () => {
  const place = await cloudLocation();
  const storage = await open(place);
  await put(storage, "corpus/a.pdf", "private");
  await storage.files.remove("corpus/a.pdf");
  expect(entriesOf(place)).toEqual([]);
});
