import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { copyLake } from "../../lib/storage/copy.js";
import { openDestination } from "../../lib/storage/open.js";
import { cloudLocation } from "../support/servers.js";
import { contentOf, folderLocation, open, put } from "./support.js";

const BYTES = Buffer.from([0, 255, 254, 1]);
const FILES = [
  "chores/1/files/notes.json",
  "chunks/a/2024-01.parquet",
  "corpus/originals/1.pdf",
  "corpus/segments/1/chunks.segment",
  "screens/a/damaged/1.damaged",
  "screens/a/work/1/rows.staged",
];
const RECORDS = {
  "lake.json": '{"id":"one"}',
  "screens/b.lock/corpus.json": "",
  "screens/a/ledger/1.json": '{"text":"é \uFFFD"}',
  "screens/a/work/1/job.json": "{}",
};
const LOCAL = ["tmp/a", "temporal/db", "identity/README.txt", "screens/a/publish.lock", "screens/a/b.json.1.tmp"];

function save({ data }, key, content) {
  mkdirSync(dirname(join(data, key)), { recursive: true });
  writeFileSync(join(data, key), content);
}

async function smallLake() {
  const place = await folderLocation();
  for (const key of [...FILES, ...LOCAL, "export.xlsx"]) save(place, key, BYTES);
  for (const [key, text] of Object.entries(RECORDS)) save(place, key, text);
  return open(place);
}

async function destination({ data, env }) {
  const storage = await openDestination(data, { env, log() {} });
  onTestFinished(() => storage.close());
  return storage;
}

test("takes every byte from a folder to S3, on to S3, and back to folders", async () => {
  const places = [await cloudLocation(), await cloudLocation(), await folderLocation(), await folderLocation()];
  let from = await smallLake();
  for (const place of places) {
    const leftOut = place === places[0] ? ["export.xlsx"] : [];
    expect(await copyLake(from, await destination(place))).toEqual({ records: 3, files: 6, written: 9, leftOut });
    from = await open(place);
  }
  expect(await places[1].s3.list()).toEqual(FILES);
  for (const key of FILES) expect(readFileSync(join(from.location, key))).toEqual(BYTES);
  for (const [key, text] of Object.entries(RECORDS)) expect(await from.records.read(key)).toBe(text);
  expect(statSync(join(from.location, FILES[0])).nlink).toBe(1);
});

test("is no lake when cut short, and goes on from there although the source was used meanwhile", async () => {
  const [from, place] = [await smallLake(), await cloudLocation()];
  const stopAtCheck = (line) => {
    if (line.startsWith("Reading")) throw new Error("cut short");
  };
  await expect(copyLake(from, await destination(place), stopAtCheck)).rejects.toThrow("cut short");
  await expect(open(place)).rejects.toThrow("half a copy");

  await from.records.remove("screens/a/work");
  await put(from, "chunks/a/2024-01.parquet", "more");
  expect(await copyLake(from, await destination(place))).toMatchObject({ records: 2, files: 5, written: 1 });
  const copy = await open(place);
  expect(await copy.records.list("screens/a")).toEqual(["ledger"]);
  expect(await place.s3.list("screens/a/work")).toEqual([]);
  expect(await contentOf(copy, "chunks/a/2024-01.parquet")).toBe("more");
});

test.each([FILES[1], "screens/a/ledger/1.json", "screens/a/ledger/2.json"])(
  "does not finish a copy in which %s differs",
  async (key) => {
    const [from, place] = [await smallLake(), await folderLocation()];
    const damage = (line) => line.startsWith("Reading") && save(place, key, "1234");
    await expect(copyLake(from, await destination(place), damage)).rejects.toThrow(`${key} differs`);
    await expect(open(place)).rejects.toThrow("half a copy");
  },
);

test("may be repeated, but overwrites nothing that it did not begin", async () => {
  const from = await smallLake();
  const copy = await destination(await folderLocation());
  await copyLake(from, copy);
  expect(await copyLake(from, copy)).toMatchObject({ written: 0 });
  await copy.records.write("screens/a/ledger/2.json", "{}");
  await expect(copyLake(from, copy)).rejects.toThrow("has changed since (screens/a/ledger/2.json)");

  for (const [key, message] of [
    ["lake.json", "holds another lake"],
    ["unfinished-copy.json", "holds another lake"],
    ["notes.txt", "is not empty"],
  ]) {
    const place = await folderLocation();
    save(place, key, '{"id":"other"}');
    await expect(copyLake(from, await destination(place))).rejects.toThrow(message);
  }
  const inside = await destination({ data: join(from.location, "backup"), env: {} });
  await expect(copyLake(from, inside)).rejects.toThrow("overlap");
});
