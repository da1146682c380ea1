// How long each of the explorer's views takes on a five-year backfill.
import type { ChunkPage } from "../web/server/views.js";
import { compete, ours } from "./contenders.js";
import { median, printTable, whileServing } from "./process.js";
import { simulated } from "./service.js";

export async function explorer(seed: number): Promise<void> {
  const service = await simulated({ scenario: "backfill", seed });
  await compete(service, ours("--requests-per-minute", 600_000), 1, (cwd) => timeViews(cwd, service.env)).finally(
    service.close,
  );
}

export async function timeViews(cwd: string, env: Record<string, string>): Promise<void> {
  await whileServing({ cwd, env }, async (url) => {
    const get = async (path: string): Promise<unknown> => {
      const reply = await fetch(url + path);
      if (!reply.ok) throw new Error(`${path}: ${await reply.text()}`);
      return reply.json();
    };
    const screen = "/api/screens/bench";
    const { total, rows } = (await get(`${screen}/chunks`)) as ChunkPage;
    const company = `company=${rows[0]?.entity_ids[0]}`;
    const views = {
      Screens: "/api/screens",
      "The filters' choices": `${screen}/choices`,
      Overview: `${screen}/overview`,
      "The plan": `${screen}/baskets`,
      "A company's overview": `${screen}/overview?${company}`,
      Chunks: `${screen}/chunks`,
      "Chunks, page 1,000": `${screen}/chunks?page=1000&order=newest`,
      "A company's chunks": `${screen}/chunks?${company}`,
      "Chunks with a word": `${screen}/chunks?words=freight`,
      "Overview with a word": `${screen}/overview?words=freight`,
      "A document": `/proxy/v1/documents/${rows[0]?.doc_id}`,
    };
    const table: unknown[][] = [];
    for (const [name, path] of Object.entries(views)) {
      const seconds: number[] = [];
      while (seconds.length < 5) {
        const startedAt = performance.now();
        await get(path);
        seconds.push((performance.now() - startedAt) / 1000);
      }
      table.push([name, seconds[0], median(seconds)]);
    }
    printTable([`View of ${total.toLocaleString("en-US")} chunks`, "First, seconds", "Median of 5"], table);
  });
}
