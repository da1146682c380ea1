// Heavy parts come at first use, into the user's cache. Each is pinned by its hash and appears whole or not at all.

import { exec, execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { promisify } from "node:util";
import type { Env } from "../basics/env.js";
import { messageOf } from "../basics/errors.js";
import { adviceFor, decodedBody, discard, Network } from "../paying/network.js";
import { withLock } from "../storage/lock.js";

const DOWNLOAD_TIMEOUT_MS = 600_000;
/** On Windows these are `.cmd` files, which only a shell can start. Give them no path: a shell would read `%` in it. */
const WINDOWS_SCRIPTS = ["npm", "mvn"];
const MOST_REDIRECTS = 10;
const OUR_SECRETS = /^(BIGDATA_|OPENAI_|SMART_BATCHING_|TEMPORAL_|PGPASSWORD)/;

export interface Download {
  /** A file or a folder in the cache, within a folder of its own. */
  path: string;
  /** Such as `the Temporal server (45 MB)`. */
  called: string;
  /** Tried in turn. Each is given an empty folder, and returns what in it is the part. */
  sources: ((work: string) => Promise<string>)[];
  /** What to do if all fail. */
  advice: string;
}

/** Returns where it is. Of two commands that start at once, one fetches and the other waits. */
export async function fetchOnce(part: Download, log: (line: string) => void, env: Env): Promise<string> {
  const cached = join(cacheHome(env), "smart-batching", part.path);
  if (existsSync(cached)) return cached;
  const work = join(dirname(cached), "download");
  const failures: string[] = [];
  const note = (error: unknown): void => void failures.push(causeOf(error));
  const fetchFrom = async (source: Download["sources"][number]): Promise<void> => {
    rmSync(work, { recursive: true, force: true });
    mkdirSync(work);
    renameSync(await source(work), cached);
  };
  await withLock(`${cached}.lock`, async () => {
    if (!existsSync(cached)) log(`Fetching ${part.called}, once.`);
    for (const source of part.sources) if (!existsSync(cached)) await fetchFrom(source).catch(note);
    rmSync(work, { recursive: true, force: true });
  }).catch(note);
  if (existsSync(cached)) return cached;
  throw new Error(
    `${part.called.replace(/^the/, "The")} could not be fetched (${failures.join("; ")}). ${part.advice}`,
  );
}

/** Tools end with the cause, but npm begins with it. */
function causeOf(error: unknown): string {
  // pip quotes a proxy's address with its password.
  const said = messageOf(error)
    .trim()
    .replace(/(?<=:\/\/)\S+@/g, "");
  return /^npm (?:error|ERR!) code \w+/m.exec(said)?.[0] ?? said.split("\n").at(-1) ?? "";
}

function cacheHome(env: Env): string {
  if (env.XDG_CACHE_HOME) return env.XDG_CACHE_HOME;
  if (process.platform === "win32") return env.LOCALAPPDATA ?? join(homedir(), "AppData", "Local");
  return join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache");
}

export function checkHash(content: Uint8Array | string, sha256: string, name: string): void {
  if (createHash("sha256").update(content).digest("hex") !== sha256)
    throw new Error(`${name} does not have its pinned hash`);
}

/** Packages come through the user's own pip, npm or Maven, which know their mirrors and proxies. */
export async function runTool(command: string, args: string[], cwd: string, given: Env): Promise<void> {
  const env = Object.fromEntries(Object.entries(given).filter(([name]) => !OUR_SECRETS.test(name)));
  const options = { cwd, env, timeout: DOWNLOAD_TIMEOUT_MS };
  if (process.platform !== "win32" || !WINDOWS_SCRIPTS.includes(command))
    await promisify(execFile)(command, args, options);
  // The name stays bare, since a script that is called in quotes looks for its own files in the current folder.
  else await promisify(exec)([command, ...args.map((arg) => `"${arg}"`)].join(" "), options);
}

export async function download(address: string): Promise<Buffer> {
  const signal = AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS);
  return Network.use(DOWNLOAD_TIMEOUT_MS, async (network) => {
    let url = new URL(address);
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const reply = await network.request(url, { method: "GET", signal }).catch((error: unknown) => {
        throw new Error(`${url.host} could not be reached: ${adviceFor(error) ?? messageOf(error)}`);
      });
      if (reply.statusCode < 300) return buffer(decodedBody(reply));
      discard(reply);
      const { location } = reply.headers;
      if (reply.statusCode >= 400 || typeof location !== "string") {
        throw new Error(`${url.host} answered ${reply.statusCode}`);
      }
      url = new URL(location, url);
    }
    throw new Error(`${url.host} redirected too often`);
  });
}

/** The one member of a zip archive that has this name, in whichever folder. */
export async function memberOf(archive: Uint8Array, wanted: string): Promise<Uint8Array> {
  const { unzipSync } = await import("fflate");
  const [member] = Object.values(unzipSync(archive, { filter: ({ name }) => name.split("/").at(-1) === wanted }));
  if (!member) throw new Error(`the archive holds no ${wanted}`);
  return member;
}
