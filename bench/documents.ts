// Small documents through `serve --accept-documents`, against `ingest` of the same files.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { inGroupsOf } from "../lib/basics/lists.js";
import { headlineOf, textOf } from "../simulator/render.js";
import { SCENARIOS, World } from "../simulator/world.js";
import { inScratch, measureCli, median, printTable, whileServing } from "./process.js";

const DOCUMENTS = 200;
const TOKEN = "a-token-for-the-benchmark";

interface Page {
  filename: string;
  html: string;
}

export async function documents(seed: number, { rounds }: { rounds: number }): Promise<void> {
  const world = new World(SCENARIOS.demo, seed);
  const pages = world.stories.slice(0, DOCUMENTS).map((story, index): Page => {
    const paragraphs = story.passages.map((passage) => `<p>${textOf(world, passage).text}</p>`);
    return { filename: `${index}.html`, html: `<h1>${headlineOf(world, story)}</h1>${paragraphs.join("")}` };
  });
  const ways: Record<string, () => Promise<number[]>> = {
    ingest: () => throughIngest(pages),
    "API, ten a request": () => throughApi(pages, 10, false),
    "API, one a request": () => throughApi(pages, 1, false),
    "API, ten a request, also ingested": () => throughApi(pages, 10, true),
  };
  const seconds = new Map(Object.keys(ways).map((name): [string, number[][]] => [name, []]));
  for (let round = 0; round < rounds; round++)
    for (const [name, way] of Object.entries(ways)) seconds.get(name)?.push(await way());
  const middle = (name: string, column: number): number =>
    median(seconds.get(name)?.map((row) => row[column] ?? 0) ?? []);
  const rows = Object.keys(ways).map((name) => [
    name,
    middle(name, 0),
    middle(name, 0) / middle("ingest", 0),
    middle(name, 1) / middle("ingest", 0),
  ]);
  printTable([`${pages.length} documents`, "Seconds", "Times ingest's", "With the server's start"], rows);
}

function throughIngest(pages: readonly Page[]): Promise<number[]> {
  return inScratch(async (cwd) => {
    mkdirSync(join(cwd, "pages"));
    for (const { filename, html } of pages) writeFileSync(join(cwd, "pages", filename), html);
    const { seconds } = await measureCli(["ingest", "pages"], { cwd });
    return [seconds, seconds];
  });
}

/** The seconds until the last result has been read: from the first request, and from the server's start. */
function throughApi(pages: readonly Page[], perRequest: number, ingest: boolean): Promise<number[]> {
  return inScratch(async (cwd) => {
    const times = [0, performance.now(), 0];
    const work = async (url: string): Promise<void> => {
      times[0] = performance.now();
      const ids: string[] = [];
      for (const group of inGroupsOf(pages, perRequest)) {
        const documents = group.map(({ filename, html }) => ({ filename, data: Buffer.from(html).toString("base64") }));
        ids.push(...(await call(`${url}/v1/extract`, { documents, options: { ingest } })).job_ids);
      }
      for (const id of ids) await untilCompleted(`${url}/v1/jobs/${id}`);
      times[2] = performance.now();
    };
    await whileServing({ cwd }, work, ["--accept-documents", "--token", TOKEN]);
    return times.slice(0, 2).map((start) => ((times[2] ?? 0) - start) / 1000);
  });
}

async function untilCompleted(url: string): Promise<void> {
  for (let job = await call(url); job.status !== "completed"; job = await call(url)) {
    if (job.status !== "pending" && job.status !== "processing") throw new Error(JSON.stringify(job));
    await sleep(50);
  }
}

async function call(url: string, body?: object): Promise<{ job_ids: string[]; status: string }> {
  const headers = { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" };
  const reply = await fetch(url, { headers, ...(body && { method: "POST", body: JSON.stringify(body) }) });
  if (!reply.ok) throw new Error(await reply.text());
  return (await reply.json()) as { job_ids: string[]; status: string };
}
