// Types the README's story into a shell, in an empty folder and an empty environment.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startSimulator } from "../../simulator/index.js";
import { MODEL, startModel } from "../../simulator/model/server.js";
import { blocksIn, pageText } from "../support/manual.js";
import { BIN, folder, until } from "../support/scene.js";

const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10);

/** A shell with nothing but the installed command, and the cache that spares it a download of Temporal. */
function shellIn(cwd) {
  const tools = join(folder(), "bin");
  mkdirSync(tools);
  symlinkSync(BIN, join(tools, "smart-batching"));
  const env = {
    PATH: [tools, dirname(process.execPath), process.env.PATH].join(":"),
    HOME: homedir(),
    XDG_CACHE_HOME: process.env.XDG_CACHE_HOME,
  };
  return (script) => {
    const child = spawn("bash", ["-e", "-c", script], { cwd, env, detached: true });
    const typed = { output: "", ended: once(child, "close").then(([code]) => code) };
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        typed.output += text;
      });
    }
    onTestFinished(async () => {
      if (child.exitCode === null && child.signalCode === null) process.kill(-child.pid, "SIGTERM");
      await typed.ended;
    });
    return typed;
  };
}

test("the README's five steps end with a workbook and a labelled night", async () => {
  const story = pageText("README.md").split(/^## /m)[1];
  const service = await startSimulator({
    seed: 1,
    chunks: 400,
    companies: 20,
    startDate: daysAgo(30),
    endDate: daysAgo(0),
  });
  const model = await startModel({ dialect: "openai", name: /--model (\S+)/.exec(story)[1] });
  onTestFinished(() => Promise.all([service.close(), model.close()]).then(() => {}));
  const cwd = folder();
  writeFileSync(join(cwd, "companies.csv"), `id\n${service.companies.map(({ id }) => id).join("\n")}\n`);

  // The two addresses, the keys and the dates are all that changes.
  const changed = story
    .replace("your-key", `${service.apiKey}\nBIGDATA_API_BASE_URL=${service.url}`)
    .replace(/(?<=OPENAI_BASE_URL=)\S+/, model.env.OPENAI_BASE_URL)
    .replace("your-model-key", MODEL.key)
    .replace(/(?<=start-date: )\S+/, daysAgo(30))
    .replace(/(?<=end-date: )\S+/, daysAgo(8));
  const steps = blocksIn(changed, "sh");
  expect(steps.join("").match(/https?:\/\/(?!127\.0\.0\.1)\S+/g)).toBeNull();

  const type = shellIn(cwd);
  const finished = async (script) => {
    const typed = type(script);
    expect(await typed.ended, `${script}\n${typed.output}`).toBe(0);
    return typed.output;
  };
  for (const step of steps.slice(0, -1)) await finished(step);
  expect(statSync(join(cwd, "tariffs.xlsx")).size).toBeGreaterThan(2000);

  const searches = service.ledger().byEndpoint.search;
  const lastStep = type(steps.at(-1));
  await until(() => service.ledger().byEndpoint.search > searches, 120_000).catch(() => expect.fail(lastStep.output));
  const newestRun = async () => JSON.parse(await finished("smart-batching status tariffs --json 2>/dev/null"))[0];
  await until(async () => (await newestRun()).status !== "running");
  const night = await newestRun();
  expect(night).toMatchObject({ kind: "nightly", status: "complete", end_date: daysAgo(1), labels: { missing: 0 } });
  expect(night.labels.written).toBeGreaterThan(0);
});
