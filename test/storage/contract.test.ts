// What the product may rely on, whichever back end it has.
import { createHash, randomBytes } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { lock, withLock } from "../../lib/storage/storage.js";
import { BACK_ENDS, contentOf, increment, inProcess, open, put, times, until } from "./support.js";

describe.each(BACK_ENDS)("%s", (_name, location) => {
  test("gives back a record's text exactly, also a large one", async () => {
    const { records } = await open(await location());
    const odd = `{ "b": 1e400,\n"a": ${JSON.stringify("\0 \ud83d 😀 ü ' \\ $1")}, "a": 2 }`;
    const large = JSON.stringify(randomBytes(10_000_000).toString("hex"));
    expect(await records.read("a/b.json")).toBeUndefined();
    for (const text of [odd, "", large]) {
      await records.write("a/b.json", text);
      expect((await records.read("a/b.json")) === text).toBe(true);
    }
    expect(await records.read("a")).toBeUndefined();
  });

  test("lists and removes records by folder, and leaves those whose names only begin alike", async () => {
    const { records } = await open(await location());
    const keys = [
      "s/a/1.json",
      "s/a/deep/2.json",
      "s/a-b/1.json",
      "s/a0/1.json",
      "s/a.json",
      "s/B.json",
      "s_%/é/1.json",
    ];
    for (const key of keys) await records.write(key, JSON.stringify(key));
    expect(await records.list("")).toEqual(["s", "s_%"]);
    expect(await records.list("s")).toEqual(["B.json", "a", "a-b", "a.json", "a0"]);
    expect(await records.list("s_%")).toEqual(["é"]);
    expect(await records.list("absent")).toEqual([]);
    expect([...(await records.readAll("s"))]).toEqual([
      ["B.json", '"s/B.json"'],
      ["a.json", '"s/a.json"'],
    ]);

    for (const key of ["s/a", "s/B.json", "absent"]) await records.remove(key);
    expect(await records.list("s")).toEqual(["a-b", "a.json", "a0"]);
    expect(await records.read("s/a/deep/2.json")).toBeUndefined();
  });

  test("lets the first of several writers create a record", async () => {
    const { records } = await open(await location());
    const won = await times(10, (index) => records.create("one.json", String(index)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await records.read("one.json")).toBe(String(won.indexOf(true)));
  });

  test("leaves a record alone when an update returns nothing or throws", async () => {
    const { records } = await open(await location());
    await records.update("n.json", () => undefined);
    expect(await records.list("")).toEqual([]);
    const failing = records.update("n.json", () => JSON.parse("{"));
    const following = records.update("n.json", increment);
    await expect(failing).rejects.toThrow(SyntaxError);
    await following;
    expect(await records.read("n.json")).toBe("1");
  });

  test("lists, replaces and removes files", async () => {
    const storage = await open(await location());
    const { files } = storage;
    const keys = ["chunks/screen=a/2.parquet", "chunks/screen=a/1 +é.parquet", "chunks/screen=a/m/3.parquet"];
    for (const key of [...keys, "chunks/screen=ab/1.parquet"]) await put(storage, key, key);
    const listed = await files.list("chunks/screen=a");
    expect(listed.map((file) => file.name)).toEqual(["1 +é.parquet", "2.parquet"]);
    expect(await files.stat(keys[0])).toEqual({ ...listed[1], size: keys[0].length });
    expect(await files.folders("chunks")).toEqual(["screen=a", "screen=ab"]);
    expect(await contentOf(storage, keys[1])).toBe(keys[1]);
    for (const absent of ["chunks/screen=a", "chunks/screen=a/2", "nothing"]) {
      expect(await files.stat(absent)).toBeUndefined();
    }

    await put(storage, keys[0], "");
    expect(await contentOf(storage, keys[0])).toBe("");
    await files.remove(keys[0]);
    expect(await contentOf(storage, keys[0])).toBeUndefined();
    await files.remove("chunks/screen=a");
    await files.remove("nothing");
    expect(await files.list("chunks/screen=a/m")).toEqual([]);
    expect(await files.list("chunks/screen=ab")).toHaveLength(1);
  });

  test("keeps a fetched file as it was, and shows another reader the new one", async () => {
    const place = await location();
    const [writer, reader] = [await open(place), await open(place)];
    const from = writer.scratch.write("old");
    await writer.files.put(from, "gaps/a.parquet");
    expect(existsSync(from)).toBe(false);
    const fetched = await reader.files.fetch("gaps/a.parquet", reader.scratch.path());
    await withLock(writer, "publish.lock", () => put(writer, "gaps/a.parquet", "new"));
    expect(readFileSync(fetched, "utf8")).toBe("old");
    expect(await contentOf(reader, "gaps/a.parquet")).toBe("new");
  });

  test("stores a file too large for one request", async () => {
    const place = await location();
    const writer = await open(place);
    const reader = await open(place, { env: { SMART_BATCHING_CACHE_DIR: writer.scratch.path() } });
    const bytes = randomBytes(20_000_000);
    const hash = (content) => createHash("sha256").update(content).digest("hex");
    await put(writer, "big.pdf", "small");
    await withLock(writer, "big.lock", () => put(writer, "big.pdf", bytes));
    expect(hash(readFileSync(await reader.files.fetch("big.pdf", reader.scratch.path())))).toBe(hash(bytes));
  });

  test("keeps exclusive and shared locks apart, within a process too", async () => {
    const storage = await open(await location());
    const { locks } = storage;
    expect(await locks.isHeld("a.lock")).toBe(false);
    const sharers = await times(2, () => locks.tryLock("a.lock", { shared: true }));
    await sharers[0].release();
    await sharers[0].release();
    expect(await locks.isHeld("a.lock")).toBe(true);
    expect(await locks.tryLock("a.lock")).toBeUndefined();
    await sharers[1].release();

    const holders = (await times(8, () => locks.tryLock("a.lock"))).filter(Boolean);
    expect(holders).toHaveLength(1);
    expect(await locks.tryLock("a.lock", { shared: true })).toBeUndefined();
    await expect(lock(storage, "a.lock", { signal: AbortSignal.abort() })).rejects.toThrow(/abort/i);
    await holders[0].release();
    expect(await locks.isHeld("a.lock")).toBe(false);
  });

  test("frees the lock of a process that is killed", async () => {
    const place = await location();
    const { locks } = await open(place);
    const holder = inProcess(place, `say(!!(await storage.locks.tryLock("a.lock"))); await hear();`, { leaseMs: 2000 });
    expect(await holder.next()).toBe(true);
    expect(await locks.isHeld("a.lock")).toBe(true);
    holder.child.kill("SIGKILL");
    const taken = await until(() => locks.tryLock("a.lock"));
    await taken.release();
  });

  test("lets a process end that holds a lock and closes nothing", async () => {
    const holder = inProcess(await location(), `await storage.locks.tryLock("a.lock");`);
    expect(await holder.ended).toBe(0);
  });

  test("loses no update and has one creator and one holder among processes", async () => {
    const place = await location();
    const { records } = await open(place);
    const race = `
      say("ready");
      await hear();
      const increment = (text) => String(Number(text ?? 0) + 1);
      const created = await Promise.all(Array.from({ length: 20 }, async (_, index) => {
        await storage.records.update("updated.json", increment);
        await withLock(storage, "a.lock", async () => {
          await storage.records.write("locked.json", increment(await storage.records.read("locked.json")));
        });
        return storage.records.create("created/" + index + ".json", "{}");
      }));
      say(created.filter(Boolean).length);
      await storage.close();`;
    const racers = [1, 2, 3].map(() => inProcess(place, race));
    await Promise.all(racers.map((racer) => racer.next()));
    for (const racer of racers) racer.tell();
    const created = await Promise.all(racers.map((racer) => racer.next()));
    expect(created.reduce((a, b) => a + b)).toBe(20);
    expect([await records.read("updated.json"), await records.read("locked.json")]).toEqual(["60", "60"]);
  });

  test("keeps lakes apart, and knows each again", async () => {
    const place = await location();
    const [one, other] = [await open(place), await open(await location())];
    const identity = await one.identity({ mark: true });
    await one.records.write("a.json", "1");
    await withLock(one, "a.lock", async () => expect(await other.locks.isHeld("a.lock")).toBe(false));
    expect(await other.records.read("a.json")).toBeUndefined();
    expect(await other.identity({ mark: true })).not.toBe(identity);

    const again = await open({ ...place, data: `${place.data}//` });
    expect([again.location, await again.identity(), await again.records.read("a.json")]).toEqual([
      place.data,
      identity,
      "1",
    ]);
  });
});
