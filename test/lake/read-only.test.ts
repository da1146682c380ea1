// Root may write anywhere, so under root the commands run as a user who owns nothing.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { strFromU8, unzipSync } from "fflate";
import { expect, onTestFinished, test } from "vitest";
import { MODEL_FLAGS, modelScene } from "../support/labelled.js";
import { BIN, cleanEnv } from "../support/scene.js";

const NOBODY = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {};

function setModes(root, folders, files) {
  for (const entry of readdirSync(root, { recursive: true, withFileTypes: true }))
    chmodSync(join(entry.parentPath, entry.name), entry.isDirectory() ? folders : files);
  chmodSync(root, folders);
}

async function readOnlyLake(archive) {
  const { "recorded.json": notes, ...files } = unzipSync(readFileSync(`test/fixtures/${archive}`));
  const world = await modelScene({ ...JSON.parse(strFromU8(notes)).world, fetch: false });
  // What the embedded server and earlier commands leave behind.
  const left = { "data/temporal/server.lock": "", "data/temporal/users.lock": "", "data/tmp/scratch-0.lock": "" };
  const [screen] = Object.keys(files).filter((name) => name.endsWith("/screen.json"));
  if (!Object.keys(files).some((name) => name.endsWith("/schedule.json")))
    left[join(dirname(screen), "schedule.json")] = '{"cron":"30 2 * * *","lookbackDays":3,"since":"2024-03-01"}';
  for (const [name, content] of Object.entries({ ...files, ...left })) {
    mkdirSync(dirname(join(world.cwd, name)), { recursive: true });
    writeFileSync(join(world.cwd, name), content);
  }
  setModes(world.data, 0o555, 0o444);
  onTestFinished(() => setModes(world.data, 0o755, 0o644));
  chmodSync(world.cwd, 0o777);
  const env = { ...cleanEnv, ...world.env, HOME: world.cwd, TMPDIR: world.cwd, NODE_COMPILE_CACHE: "" };
  const start = (...args) => {
    const child = spawn(process.execPath, [BIN, ...args.map(String)], { cwd: world.cwd, env, ...NOBODY });
    onTestFinished(() => void child.kill("SIGKILL"));
    return child;
  };
  const succeeds = async (...args) => {
    const child = start(...args);
    const [stdout, stderr, [code]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
    expect.soft(code, `${args.join(" ")}: ${stdout}${stderr}`).toBe(0);
    expect.soft(stderr).not.toMatch(/EACCES|EROFS/);
    return stdout;
  };
  return { ...world, start, succeeds };
}

test.skipIf(process.platform === "win32").each(["format-1.zip", "lakes/0.1.0-format-2.zip"])(
  "reading commands work on a read-only %s",
  async (archive) => {
    const { succeeds, start, write } = await readOnlyLake(archive);
    const [schedule] = JSON.parse(await succeeds("schedule", "list", "--json"));
    expect(schedule).toMatchObject({ state: "active", next_fire: null });
    const name = schedule.screen;
    const runs = JSON.parse(await succeeds("status", "--json"));
    expect(runs.map((run) => run.screen_status?.schedule)).toContainEqual(schedule);
    await succeeds("verify");
    await succeeds("query", "SELECT count(*) FROM chunks");
    await succeeds("export", name, "--out", "rows.csv");
    await succeeds("report", name, "--out", "report.html");
    await succeeds("signal", name, "--out", "signal.csv");
    await succeeds("label", name, "--labels", "labels.json", ...MODEL_FLAGS, "--dry-run");
    const schema = write("facts.json", JSON.stringify({ type: "object", properties: { a: { type: "string" } } }));
    await succeeds("extract", name, "--schema", schema, ...MODEL_FLAGS, "--name", "dry", "--dry-run");
    if (archive.startsWith("lakes")) expect(await succeeds("search", "gearboxes")).toContain("gearboxes");

    const { url } = JSON.parse((await once(start("serve", "--port", 0, "--json").stdout, "data"))[0]);
    const page = await fetch(`${url}/api/screens`);
    expect([page.status, await page.text()]).toEqual([200, expect.stringContaining(schedule.cron)]);

    const mcp = start("mcp");
    const ask = async (method, params) => {
      mcp.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", id: 1, method, params })}\n`);
      return JSON.parse((await once(mcp.stdout, "data"))[0]).result;
    };
    await ask("initialize", {
      protocolVersion: "2025-06-18",
      capabilities: {},
      clientInfo: { name: "t", version: "1" },
    });
    const answer = await ask("tools/call", { name: "list_screens", arguments: {} });
    expect(answer.isError).toBeFalsy();
    expect(JSON.stringify(answer)).toContain(name);
  },
);
