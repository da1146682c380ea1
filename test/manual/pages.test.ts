// The manual stays short, and what it points to exists.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { PAGES, pageText } from "../support/manual.js";

const ALL_PAGES = [...PAGES, "CONTRIBUTING.md", "bench/README.md"];

const proseOf = (page) => pageText(page).replace(/```.*?```/gs, "");
const found = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);

/** As GitHub makes them from headings. */
function anchorsOf(page) {
  const headings = found(proseOf(page), /^#+ (.*)/gm);
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

function resolves(page, link) {
  const [path, anchor] = link.split("#");
  const target = path ? join(dirname(page), path) : page;
  return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor));
}

test("the README and the manual have at most 17,000 words", () => {
  const words = PAGES.flatMap((page) => pageText(page).match(/\S+/g));
  expect(words.length).toBeLessThanOrEqual(17_000);
});

test("a missing page and a missing heading are noticed", () => {
  const links = ["docs/design.md#glossary", "docs/absent.md", "docs/design.md#absent"];
  expect(links.map((link) => resolves("README.md", link))).toEqual([true, false, false]);
});

test.each(ALL_PAGES)("the links of %s lead to a file and a heading", (page) => {
  const links = found(proseOf(page), /\]\((?!https?:)([^)]+)\)/g);
  expect(links.filter((link) => !resolves(page, link))).toEqual([]);
});

test("the README leads to every page", () => {
  expect(PAGES.slice(1).filter((page) => !pageText("README.md").includes(`](${page})`))).toEqual([]);
});

test.each(["docs/design.md", "CONTRIBUTING.md"])("the source files and folders that %s names exist", (page) => {
  const paths = found(proseOf(page), /`((?:activities|client|lib|simulator|test|web|worker|workflows)\/[\w./-]*)`/g);
  expect(paths.length).toBeGreaterThan(20);
  expect(paths.filter((path) => !existsSync(path))).toEqual([]);
});
