import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { onTestFinished, vi } from "vitest";
import { openStorage } from "../../lib/storage/open.js";
import { cloudLocation } from "../support/servers.js";

export const until = (check) => vi.waitUntil(check, { timeout: 60_000, interval: 20 });

export async function folderLocation() {
  const path = mkdtempSync(join(tmpdir(), "smart-batching-test-"));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return { data: join(path, "data"), env: {} };
}

export const BACK_ENDS = [
  ["a folder", folderLocation],
  ["S3 and PostgreSQL", cloudLocation],
];

/** Closed when the test ends. `lines` has what it logged. */
export async function open({ data, env }, { env: moreEnv = {}, ...options } = {}) {
  const lines = [];
  const storage = await openStorage(data, { env: { ...env, ...moreEnv }, log: (line) => lines.push(line), ...options });
  onTestFinished(() => storage.close());
  return Object.assign(storage, { lines });
}

export const put = (storage, key, content) => storage.files.put(storage.scratch.write(content), key);

export async function contentOf(storage, key) {
  const path = await storage.files.fetch(key, storage.scratch.path());
  return path && readFileSync(path, "utf8");
}

export const increment = (text) => String(Number(text ?? 0) + 1);
export const times = (count, work) => Promise.all(Array.from({ length: count }, (_, index) => work(index)));

/** Runs `body` in another process on the built code, with `storage`, `withLock`, `say` and `hear` at hand. */
export function inProcess({ data, env }, body, options = {}) {
  const built = (name) => JSON.stringify(pathToFileURL(resolve(`dist/lib/storage/${name}.js`)).href);
  const script = `
    import { once } from "node:events";
    import { openStorage } from ${built("open")};
    import { withLock } from ${built("storage")};
    const say = (value) => console.log(JSON.stringify(value));
    const hear = () => once(process.stdin, "data");
    const options = { env: process.env, log() {}, ...${JSON.stringify(options)} };
    const storage = await openStorage(${JSON.stringify(data)}, options);
    ${body}`;
  const child = spawn(process.execPath, ["--input-type=module", "--eval", script], {
    env,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const ended = once(child, "exit").then(([code]) => code);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  onTestFinished(async () => {
    child.kill("SIGKILL");
    await ended;
  });
  return { child, ended, next: async () => JSON.parse((await lines.next()).value), tell: () => child.stdin.end("go") };
}
