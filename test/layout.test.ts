// The layout that CONTRIBUTING.md describes.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, posix, sep } from "node:path";
import { expect, test } from "vitest";

/** A folder may import from those after it. */
const ORDER = [
  "client/cli",
  "client/library",
  "client/mcp",
  "client",
  "worker",
  "workflows",
  "activities",
  "web",
  "simulator",
  "lib/backtest",
  "lib/report",
  "lib/drop",
  "lib/questions",
  "lib/notify",
  "lib/corpus",
  "lib/documents",
  "lib/lake",
  "lib/system",
  "lib/storage",
  "lib/models",
  "lib/bigdata",
  "lib/paying",
  "lib/input",
  "lib/planning",
  "lib/basics",
];
const ENTRY_POINT = "client/bin.ts";

const slashed = (path) => path.replaceAll(sep, "/");
const sources = ["client", "worker", "workflows", "activities", "web", "simulator", "lib"]
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => slashed(join(folder, name))))
  .filter((path) => /\.tsx?$/.test(path));

function importsOf(file) {
  const found = readFileSync(file, "utf8").matchAll(/(?:from |import\(|import )"([^"]+)"/g);
  return [...found].map(([, name]) =>
    name.startsWith(".") ? posix.join(slashed(dirname(file)), name).replace(/\.js$/, ".ts") : name,
  );
}

const imports = new Map(sources.map((file) => [file, importsOf(file)]));
const edges = [...imports].flatMap(([from, all]) => all.map((to) => ({ from, to })));
const placeOf = (file) => ORDER.findIndex((folder) => file.startsWith(`${folder}/`));

test("every source file has a place, and imports point down the list", () => {
  expect(sources.length).toBeGreaterThan(200);
  expect(sources.filter((file) => placeOf(file) < 0)).toEqual([]);
  const own = edges.filter(({ from, to }) => imports.has(to) && from !== ENTRY_POINT);
  expect(own.filter(({ from, to }) => placeOf(to) < placeOf(from))).toEqual([]);
});

test("a folder's listing fits a glance", () => {
  const folders = sources.map((file) => posix.dirname(file));
  const crowded = folders.filter((folder) => folders.filter((other) => other === folder).length > 23);
  expect([...new Set(crowded)]).toEqual([]);
});

test("the client only runs steps, and does not use them as its library", () => {
  const used = edges.filter(({ from, to }) => from.startsWith("client/") && to.startsWith("activities/"));
  expect(new Set(used.map(({ to }) => to))).toEqual(
    new Set([
      "activities/index.ts",
      "activities/steps.ts",
      // The library's searches run the steps of a fetch over memory.
      "activities/fetch/session.ts",
      "activities/fetch/steps.ts",
      // `serve` is the worker of the documents that it is sent.
      "activities/documents/readers.ts",
      "activities/documents/sent-documents.ts",
    ]),
  );
});

test("no file imports itself through others, even for a type", () => {
  const circles = [];
  const seen = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" > "));
    if (seen.has(file)) return;
    seen.add(file);
    for (const next of imports.get(file) ?? []) visit(next, [...path, file]);
  };
  for (const file of sources) visit(file, []);
  expect(circles).toEqual([]);
});

test.each([
  ["the lake knows no file system", /^lib\/lake\//, /^node:fs|^lib\/storage\/(folder|lock|cloud)/],
  ["the readers of documents know no lake", /^lib\/documents\//, /^lib\/(lake|storage)\//],
  ["planning is pure", /^lib\/planning\//, /^node:(fs|http|net|child_process|timers)/],
])("%s", (_name, folder, forbidden) => {
  const own = edges.filter(({ from }) => folder.test(from));
  expect(own.length).toBeGreaterThan(0);
  expect(own.filter(({ to }) => forbidden.test(to))).toEqual([]);
});
