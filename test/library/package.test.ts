// The package as a user gets it: its published files outside the checkout, and used through its name.
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import * as library from "../../client/library/index.js";
import { MODEL } from "../../simulator/model/server.js";
import { modelScene } from "../support/labelled.js";
import { cleanEnv } from "../support/scene.js";

const exec = promisify(execFile);
const page = readFileSync("docs/library.md", "utf8");
const blocks = (text, language) =>
  [...text.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map((match) => match[1]);

async function installed() {
  const given = await modelScene({ fetch: false, chunks: 3000, companies: 120 });
  const { cwd, write, read } = given;
  const env = { ...given.env, MODEL: MODEL.name };
  const home = join(cwd, "node_modules/smart-batching");
  mkdirSync(home, { recursive: true });
  const manifest = JSON.parse(readFileSync("package.json", "utf8"));
  // `npm pack` would build again, under the other tests' feet.
  await exec("cp", ["-R", "package.json", ...manifest.files, home]);
  // Only declared dependencies can be found from here.
  for (const name of [...Object.keys(manifest.dependencies), "@types/node"]) {
    mkdirSync(dirname(join(cwd, "node_modules", name)), { recursive: true });
    symlinkSync(resolve("node_modules", name), join(cwd, "node_modules", name));
  }
  write("package.json", '{"type": "module"}');
  write("companies.csv", read("universe.csv"));
  return { ...given, node: (...args) => exec(process.execPath, args, { cwd, env: { ...cleanEnv, ...env } }) };
}

test("the manual's examples compile against the package's types, and run", async () => {
  const { write, node, cli } = await installed();
  const files = blocks(page, "ts").map((code, index) => write(`example-${index}.ts`, code));
  const options = ["--strict", "--module", "nodenext", "--target", "es2022", "--types", "node", "--skipLibCheck"];
  await node(resolve("node_modules/typescript/bin/tsc"), ...options, ...files);
  const printed = [];
  for (const file of files) printed.push((await node(file.replace(".ts", ".js"))).stdout.trim());
  expect(printed).toEqual([
    expect.stringMatching(/^[1-9]\d+ of up to \d+ chunks$/),
    expect.stringMatching(/^[1-9]\d+ chunks, and gaps for this reason: budget$/),
    expect.stringMatching(/^complete: [1-9]\d+ chunks$/),
    expect.stringMatching(/^[1-9]\d+ labels, for up to \$0\.\d\d$/),
    "complete: 3 records",
    "companies.csv begins with a paragraph; 0 problems",
    "0.029",
    "D8442A 013528",
  ]);

  write("screen.yaml", blocks(readFileSync("docs/screens.md", "utf8"), "yaml")[0]);
  expect((await cli(["run", "screen.yaml", "--in-process", "--json"])).json).toMatchObject({
    status: "complete",
    chunk_percentage: 0.25,
  });
});

test("importing it loads nothing heavy", async () => {
  const { node } = await installed();
  const script =
    'import "smart-batching"; import { createRequire } from "node:module"; console.log(Object.keys(createRequire(import.meta.url).cache).join())';
  const { stdout } = await node("--input-type=module", "--eval", script);
  expect(stdout).not.toMatch(/temporalio|duckdb|undici|yaml|\.node/);
  expect((await node("--input-type=module", "--eval", `import "undici"; ${script}`)).stdout).toContain("undici");
});

test("every export is in the manual", () => {
  expect(Object.keys(library).filter((name) => !page.includes(name))).toEqual([]);
});
