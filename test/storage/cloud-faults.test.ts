import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { LockLost, withLock } from "../../lib/storage/storage.js";
import { cloudLocation, ownServers } from "../support/servers.js";
import { proxyTo } from "./proxy.js";
import { contentOf, increment, inProcess, open, put, times, until } from "./support.js";

/** One storage behind a proxy, and one that reaches the servers directly. */
async function behindProxy(variable) {
  const place = await cloudLocation();
  const proxy = await proxyTo(place.env[variable]);
  return { place, proxy, storage: await open(place, { env: { [variable]: proxy.url } }), other: await open(place) };
}

/** Takes a lock as if its holder had been silent for too long. */
async function takeOver(place, storage, key) {
  return until(async () => {
    await place.sql("update smart_batching.leases set term = '0' where lake = $1", [place.data]);
    return storage.locks.tryLock(key);
  });
}

describe("a reply that is lost after the commit", () => {
  test("does not repeat an update, however many follow it", async () => {
    const { proxy, storage, other } = await behindProxy("SMART_BATCHING_DATABASE_URL");
    await other.records.write("n.json", "0");
    const lost = proxy.loseReplyTo("change_record");
    const updated = storage.records.update("n.json", increment);
    await until(async () => (await other.records.read("n.json")) === "1");
    await times(100, () => other.records.update("n.json", increment));
    (await lost)();
    await updated;
    expect(await other.records.read("n.json")).toBe("101");
  });

  test("still tells the creator that it won, and does not bring back what was removed since", async () => {
    const { proxy, storage, other } = await behindProxy("SMART_BATCHING_DATABASE_URL");
    const lost = proxy.loseReplyTo("change_record");
    const created = storage.records.create("a.json", "1");
    await until(() => other.records.read("a.json"));
    await other.records.remove("a.json");
    (await lost)();
    expect(await created).toBe(true);
    expect(await other.records.read("a.json")).toBeUndefined();
  });

  test("still gives the lock to the one who took it", async () => {
    const { proxy, storage, other } = await behindProxy("SMART_BATCHING_DATABASE_URL");
    const lost = proxy.loseReplyTo("take_lease");
    const taken = storage.locks.tryLock("a.lock");
    await until(() => other.locks.isHeld("a.lock"));
    (await lost)();
    await (await taken).release();
    expect(await other.locks.isHeld("a.lock")).toBe(false);
  });

  test("does not fail a guarded put", async () => {
    const { proxy, storage, other } = await behindProxy("AWS_ENDPOINT_URL");
    const lost = proxy.loseReplyTo("a.parquet?x-id=PutObject");
    const stored = withLock(storage, "a.lock", () => put(storage, "gaps/a.parquet", "rows"));
    await until(() => other.files.stat("gaps/a.parquet"));
    (await lost)();
    await stored;
    expect(await contentOf(other, "gaps/a.parquet")).toBe("rows");
  });
});

describe("a holder that has lost its lease", () => {
  test("can write nothing after it was frozen, even under a lock that it still has", async () => {
    const place = await cloudLocation();
    const storage = await open(place);
    const frozen = inProcess(
      place,
      `const { records, files, scratch } = storage;
      await withLock(storage, "outer.lock", () => withLock(storage, "inner.lock", async () => {
        say("holding");
        await hear();
        const writes = await Promise.allSettled([
          records.write("a.json", "old"),
          records.create("b.json", "old"),
          records.update("a.json", () => "old"),
          records.remove("a.json"),
          files.put(scratch.write("old"), "gaps/a.parquet"),
          files.put(scratch.write("old"), "gaps/b.parquet"),
          files.remove("gaps"),
        ]);
        say(writes.map((write) => write.reason?.message));
      }));`,
      { leaseMs: 500 },
    );
    await frozen.next();
    frozen.child.kill("SIGSTOP");
    await withLock(storage, "outer.lock", async () => {
      await storage.records.write("a.json", "new");
      await put(storage, "gaps/a.parquet", "new");
    });
    frozen.child.kill("SIGCONT");
    frozen.tell();

    expect(await frozen.next()).toEqual(Array(7).fill(new LockLost("outer.lock").message));
    expect([...(await storage.records.readAll(""))]).toEqual([["a.json", "new"]]);
    expect(await place.s3.list()).toEqual(["gaps/a.parquet"]);
    expect(String(await place.s3.get("gaps/a.parquet"))).toBe("new");
  });

  const KEY = "gaps/a.parquet";
  test.each([
    ["a new file", false, "a.parquet?x-id=PutObject", (storage) => put(storage, KEY, "old")],
    ["a replacement", true, "a.parquet?x-id=PutObject", (storage) => put(storage, KEY, "old")],
    ["a file in parts", true, "a.parquet?uploadId=", (storage) => put(storage, KEY, Buffer.alloc(17 * 2 ** 20))],
    ["a removal", true, "a.parquet?x-id=DeleteObject", (storage) => storage.files.remove(KEY)],
  ])("does no harm with %s that was already on its way", async (_name, exists, request, write) => {
    const { place, proxy, storage, other } = await behindProxy("AWS_ENDPOINT_URL");
    if (exists) await put(other, KEY, "first");
    const held = proxy.hold(request);
    const late = withLock(storage, "a.lock", () => write(storage)).catch((error) => error);
    const letGo = await held;
    await (await takeOver(place, other, "a.lock")).guard(() => put(other, KEY, "new"));
    letGo();
    expect(await late).toBeInstanceOf(LockLost);
    expect(String(await place.s3.get(KEY))).toBe("new");
  });
});

test("a lease is renewed, and stays its holder's past its term if nobody takes it", async () => {
  const place = await cloudLocation();
  const storage = await open(place, { leaseMs: 500 });
  const renewed = async () =>
    Number((await place.sql("select renewed from smart_batching.leases where lake = $1", [place.data]))[0].renewed);
  await withLock(storage, "a.lock", async () => {
    const first = await renewed();
    await until(async () => (await renewed()) > first);
    await place.sql("update smart_batching.leases set term = '0' where lake = $1", [place.data]);
    await storage.records.write("a.json", "1");
  });
  expect(await storage.records.read("a.json")).toBe("1");

  await storage.locks.tryLock("b.lock");
  await storage.close();
  expect(await place.sql("select key from smart_batching.leases where lake = $1", [place.data])).toEqual([]);
});

describe("a server that is killed and started again", () => {
  let servers: Awaited<ReturnType<typeof ownServers>>;
  beforeAll(async () => {
    servers = await ownServers();
  });
  afterAll(() => servers.close());

  /** Calls `step` from several loops, before, during and after the outage. Gives the number of calls. */
  async function throughOutage(storage, which, step) {
    let begun = 0;
    let last = Number.POSITIVE_INFINITY;
    const loops = times(4, async () => {
      while (begun < last) await step(begun++);
    });
    await until(() => begun > 20);
    await servers.stop(which);
    await until(() => storage.lines.length > 0);
    await servers.start(which);
    last = begun + 20;
    await loops;
    expect(storage.lines).toEqual([expect.stringContaining("is away"), expect.stringContaining("is back")]);
    return begun;
  }

  test("PostgreSQL delays updates, repeats none, and costs no lease", async () => {
    const place = servers.location();
    const storage = await open(place);
    const count = await withLock(storage, "a.lock", () =>
      throughOutage(storage, "postgres", async (index) => {
        await storage.records.update("n.json", increment);
        expect(await storage.records.create(`made/${index}.json`, "{}")).toBe(true);
      }),
    );
    expect(await storage.records.read("n.json")).toBe(String(count));
    expect(await storage.records.list("made")).toHaveLength(count);
  });

  test("S3 delays files, and never makes one seem absent", async () => {
    const storage = await open(servers.location(), { env: { SMART_BATCHING_CACHE_LIMIT: "0" } });
    await put(storage, "runs/first.parquet", "first");
    const count = await withLock(storage, "a.lock", () =>
      throughOutage(storage, "s3", async (index) => {
        await put(storage, `gaps/${index}.parquet`, `rows ${index}`);
        expect(await contentOf(storage, `gaps/${index}.parquet`)).toBe(`rows ${index}`);
        expect(await contentOf(storage, "runs/first.parquet")).toBe("first");
      }),
    );
    expect(await storage.files.list("gaps")).toHaveLength(count);
  });

  test("does not keep a lake from closing", async () => {
    const storage = await open(servers.location());
    await storage.locks.tryLock("a.lock");
    await servers.stop("postgres");
    const read = storage.records.read("a.json").catch((error) => error.message);
    await storage.close();
    expect(await read).toContain("was still away when the lake was closed");
  });
});
