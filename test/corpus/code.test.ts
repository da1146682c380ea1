import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { chunksOf } from "../../lib/corpus/chunks.js";
import { LANGUAGES } from "../../lib/documents/code/languages.js";
import { walk } from "../../lib/documents/document.js";
import { findDocuments } from "../../lib/documents/find.js";
import { read } from "../support/reading.js";
import { command, folder } from "../support/scene.js";

const PYTHON = `import numpy as np
from os import path

RATE = 0.05

class Bond:
    """A bond."""

    # The price, less interest.
    @cached
    def clean_price(self, quote):
        def inner():
            return 1
        return quote - inner()

print(Bond())
`;

const definitionsOf = ({ content }) =>
  [...walk(content.body)].flatMap(({ block, section }) =>
    block.defines ? `${block.defines} ${section.join(".")}` : [],
  );

test("definitions are sections, and chunks are their lines, however the file was saved", async () => {
  const saved = { "a.py": PYTHON, "b.py": Buffer.from(`\uFEFF${PYTHON.replaceAll("\n", "\r\n")}`, "utf16le") };
  for (const { documents } of await read(saved)) {
    const chunks = chunksOf(documents[0].content);
    expect(chunks.map(({ section, lines }) => [section.join("."), lines.first_line, lines.last_line])).toEqual([
      ["", 1, 4],
      ["Bond", 6, 7],
      ["Bond.clean_price", 9, 14],
      ["", 16, 16],
    ]);
    expect(chunks[2].text).toBe(PYTHON.split("\n").slice(8, 14).join("\n"));
    expect(documents[0].content.code).toEqual({
      language: "python",
      imports: [
        { source: "numpy", line: 1 },
        { source: "os", line: 2 },
      ],
      errors: [],
    });
  }
});

/** The language, a file's name, its code, its definitions and what it imports. */
const SAMPLES = [
  ["python", "run", "#!/usr/bin/env python3\nimport a\ndef f():\n  pass", "function f", "a"],
  [
    "javascript",
    "a.mjs",
    'const a = require("a");\nexport const f = () => 1;\ntest(() => {\n  function g() {}\n});',
    "function f",
    "a",
  ],
  [
    "typescript",
    "a.ts",
    'import a from "a";\ninterface P {}\nclass C {\n  m() {}\n}',
    "type P,class C,method C.m",
    "a",
  ],
  ["tsx", "a.tsx", 'import a from "a";\nfunction F() {\n  return <b />;\n}', "function F", "a"],
  ["sql", "a.sql", "CREATE VIEW s.v AS SELECT 1;\n\nCREATE TABLE IF NOT EXISTS t (a int);", "view s.v,table t", ""],
  ["r", "a.R", "library(a)\nf <- function(x) x", "function f", "a"],
  ["julia", "a.jl", "using A\nfunction f(x)\n  x\nend", "function f", "A"],
  ["matlab", "a.m", "import a.b\nfunction y = f(x)\n  y = x;\nend\n", "function f", "a.b"],
  ["go", "a.go", 'package p\nimport "a"\nfunc F() {}\n', "function F", "a"],
  ["rust", "a.rs", "use a::b;\nimpl C {\n  fn m() {}\n}", "class C,function C.m", "a::b"],
  ["java", "A.java", "import a.b;\nclass C {\n  void m() {}\n}", "class C,method C.m", "a.b"],
  ["c", "a.c", "#include <a.h>\nchar *f(int x) { return 0; }", "function f", "a.h"],
  ["cpp", "a.cpp", '#include "a.h"\nint C::m() { return 0; }', "function C::m", "a.h"],
  ["csharp", "a.cs", "using A.B;\nclass C {\n  void M() {}\n}", "class C,method C.M", "A.B"],
  ["scala", "a.scala", "import a.b\nobject C {\n  def f = 1\n}", "class C,function C.f", "a.b"],
  ["ruby", "a.rb", "require 'a'\nclass C\n  def m\n  end\nend", "class C,method C.m", "a"],
  ["bash", "a.sh", "source a.sh\nf() {\n  true\n}", "function f", "a.sh"],
];

test("every language gives its definitions, imports and colours", async () => {
  expect(SAMPLES.map(([language]) => language)).toEqual(LANGUAGES.map(({ name }) => name));
  const results = await read(Object.fromEntries(SAMPLES.map(([, name, code]) => [name, code])));
  const found = results.map(({ documents: [document] }) => {
    const { language, imports, errors } = document.content.code;
    const hasColours = [...walk(document.content.body)].some(({ block }) => block.tokens?.length);
    return [language, definitionsOf(document).join(), imports.map(({ source }) => source).join(), errors, hasColours];
  });
  expect(found).toEqual(
    SAMPLES.map(([language, , , definitions, imports]) => [language, definitions, imports, [], true]),
  );
});

test("broken code lists its errors and keeps its definitions, and code without a grammar says so", async () => {
  const [broken, dialect, other, empty] = await read({
    "a.py": "def good():\n    return 1\n\ndef bad(:\n    pass\n",
    "a.sql": "-- Fills it.\nCREATE PROC dbo.fill @n int AS\nBEGIN\n  SELECT TOP 1 * FROM t\nEND\nGO\n",
    "a.sas": "data a;\n  set b;\nrun;",
    "__init__.py": "",
  });
  expect(broken.documents[0].content.code.errors).toEqual([{ line: 4, column: 9, message: ") is missing" }]);
  expect(definitionsOf(broken.documents[0])).toContain("function good");
  expect(chunksOf(dialect.documents[0].content)).toMatchObject([
    { section: ["dbo.fill"], lines: { first_line: 1, last_line: 6 } },
  ]);
  expect(other.documents[0]).toMatchObject({
    warning: "It is read as text. There is no grammar for .sas.",
    content: { body: [{ text: "data a;\n  set b;\nrun;", line: 1 }] },
  });
  expect(empty).toEqual({ documents: [], problems: [] });
});

test("whatever the code, its chunks hold all of it once, at the lines that they name", async () => {
  const line = fc.oneof(
    fc.constantFrom(
      "",
      "",
      "}",
      "});",
      "// note",
      "/* a",
      "b */",
      "class C {",
      "  m() {",
      "function f() {",
      "`😀",
      "\tlet a;",
    ),
    fc.constantFrom("const g = () => {", "function a() {} function b() {}", "test(() => {"),
    fc.nat(5000).map((length) => `  run(${"1, ".repeat(length / 3)});`),
  );
  const texts = fc
    .sample(fc.array(line, { maxLength: 60, size: "max" }), { seed: 18, numRuns: 30 })
    .map((lines) => `a;\n${lines.join("\n")}`);
  const results = await read(Object.fromEntries(texts.map((text, index) => [`${index}.js`, text])));
  const squeezed = (text) => text.replace(/\s/g, "");
  for (const [index, { documents }] of results.entries()) {
    const chunks = chunksOf(documents[0].content);
    const all = texts[index].split("\n");
    expect(squeezed(chunks.map(({ text }) => text).join(""))).toBe(squeezed(texts[index]));
    for (const { text, lines } of chunks) {
      expect(text.trim()).not.toBe("");
      expect(all.slice(lines.first_line - 1, lines.last_line).join("\n")).toContain(text);
    }
  }
});

test("a notebook gives its prose, its code by cell, and what the code put out", async () => {
  const code = (source, ...outputs) => ({ cell_type: "code", source, outputs });
  const cells = [
    { cell_type: "markdown", source: ["# Momentum\n", "We rank stocks."] },
    code(["%matplotlib inline\n", "!pip install a\n", "import pandas\n", "def rank(x):\n", "    return x"]),
    { cell_type: "markdown", source: "It works." },
    code("rank(t", { data: { "text/html": ["<table><tr><th>a<th>b<tr><td>1<td>2</table>"], "text/plain": "a b" } }),
    code(
      "plot()",
      { data: { "image/png": "AAAA", "text/plain": ["<Figure size 640x480>"] } },
      { text: ["Sharpe 1.2\n"] },
    ),
    code("%%sql\nCREATE VIEW v AS SELECT 1;"),
  ];
  const [{ documents }, cut] = await read({
    "a.ipynb": JSON.stringify({ cells, metadata: { kernelspec: { language: "python" } } }, null, 1),
    "b.ipynb": '{"cells": [',
  });
  const blocks = [...walk(documents[0].content.body)].map(({ block, section }) => [
    section.join("."),
    block.text ?? block.rows,
  ]);
  expect(blocks).toEqual([
    ["Momentum", "Momentum"],
    ["Momentum", "We rank stocks."],
    ["Momentum", "%matplotlib inline\n!pip install a\nimport pandas"],
    ["Momentum.rank", "rank"],
    ["Momentum.rank", "def rank(x):\n    return x"],
    ["Momentum", "It works."],
    ["Momentum", "rank(t"],
    [
      "Momentum",
      [
        ["a", "b"],
        ["1", "2"],
      ],
    ],
    ["Momentum", "plot()"],
    ["Momentum", "Sharpe 1.2"],
    ["Momentum", "%%sql"],
    ["Momentum.v", "v"],
    ["Momentum.v", "CREATE VIEW v AS SELECT 1;"],
  ]);
  expect(documents[0]).toMatchObject({
    title: "Momentum",
    content: { code: { imports: [{ source: "pandas", cell: 2, line: 3 }], errors: [{ cell: 4, line: 1 }] } },
  });
  expect(cut.problems).toEqual([expect.stringContaining("not a notebook")]);
});

test("a folder's documents leave out what git would, unless it is asked for by name", async () => {
  const root = folder();
  const files = {
    ...{
      ".git/HEAD": "",
      ".gitignore": "\uFEFFbuild/\r\n*.log.txt\r\n/top.md\r\nraw\r\n",
      "src/.gitignore": "!keep.log.txt",
    },
    ...Object.fromEntries(
      "top.md a.md keys.yaml build/b.js raw/c.md src/top.md src/keep.log.txt src/x.log.txt src/build/d.js"
        .split(" ")
        .map((name) => [name, "text"]),
    ),
  };
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  const found = async (given) =>
    (await findDocuments([join(root, given)])).files.map(({ path }) => relative(root, path));
  expect(await found(".")).toEqual(["a.md", "src/keep.log.txt", "src/top.md"]);
  expect(await found("src")).toEqual(["src/keep.log.txt", "src/top.md"]);
  expect(await found("raw")).toEqual(["raw/c.md"]);
  expect(await found("src/*.txt")).toEqual(["src/keep.log.txt", "src/x.log.txt"]);
  expect((await findDocuments([root])).notes).toEqual([
    expect.stringContaining("5 files that .gitignore names"),
    expect.stringContaining("1 file of a project's settings"),
  ]);
});

test("our own source is text until its grammar can be had, and then a function's words find it whole", async () => {
  const cwd = folder();
  const cli = (args, env = {}) => command([...args, "--json"], { cwd, env });
  const ingest = ["ingest", resolve("lib/corpus"), "--in-process"];
  const offline = {
    XDG_CACHE_HOME: join(cwd, "cache"),
    npm_config_offline: "true",
    npm_config_cache: join(cwd, "npm"),
  };
  const first = await cli(ingest, offline);
  expect([first.code, first.json.warnings[0]]).toEqual([0, expect.stringMatching(/read as text.*setup grammars/)]);
  expect((await cli(ingest)).json).toMatchObject({ status: "complete", added: 0, unchanged: first.json.added });

  const [hit] = (await cli(["search", "remove documents"])).json;
  const lines = readFileSync("lib/corpus/segments.ts", "utf8").split("\n");
  const start = lines.findIndex((line) => line.startsWith("export function removeDocuments"));
  const end = lines.indexOf("}", start);
  expect(hit).toMatchObject({ section: ["removeDocuments"], first_line: start, last_line: end + 1 });
  expect(hit.chunk_text).toBe(lines.slice(start - 1, end + 1).join("\n"));
});
