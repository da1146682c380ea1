import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { strToU8, zipSync } from "fflate";
import { expect, test } from "vitest";
import { readDocuments, registerReader } from "../../client/library/index.js";
import { folder, launch } from "../support/scene.js";

const READER = `export default {
  format: "memo",
  endings: [".memo"],
  read({ bytes }) {
    const [date, ...markdown] = new TextDecoder().decode(bytes).split("|");
    if (date === "crash") process.exit(1);
    return { title: "Memo", date, markdown };
  },
};`;

function desk() {
  const cwd = folder();
  const write = (name, content) => {
    writeFileSync(join(cwd, name), content);
    return join(cwd, name);
  };
  return { cwd, write, reader: write("memo.mjs", READER), memo: write("a.memo", "2024-05-06|# Costs\nSteel is|dear.") };
}

test("a registered reader reads its files, also in an archive, and its faults stay with the file", async () => {
  const { write, reader, memo } = desk();
  const unregister = await registerReader(reader);
  expect((await readDocuments(memo)).documents).toMatchObject([
    {
      ...{ title: "Memo", type: "memo", timestamp: "2024-05-06T00:00:00.000Z" },
      body: [{ text: "Costs", children: [{ text: "Steel is dear.", page: 1, lastPage: 2 }] }],
      markdown: expect.stringContaining("# Costs\n\nSteel is dear."),
    },
  ]);
  const archive = write("a.zip", zipSync({ "b.memo": strToU8("2024-05-07|Iron"), "c.memo": strToU8("7 May|Coal") }));
  expect(await readDocuments(archive)).toMatchObject({
    documents: [{ type: "memo" }],
    failed: [{ reason: expect.stringMatching(/c\.memo: Your reader for memo failed \(in its result, date /) }],
  });
  expect((await readDocuments(write("d.memo", "crash"))).failed[0].reason).toContain("crashed the reader");
  unregister();
  expect((await readDocuments(memo)).failed[0].reason).toContain("format is not known");
});

test("commands take readers from the environment, and refuse a module that is none", async () => {
  const { cwd, write, reader } = desk();
  const ingest = (path) =>
    launch(["ingest", "a.memo", "--in-process", "--json"], { cwd, env: { SMART_BATCHING_READERS: path } }).ended;
  expect((await ingest(reader)).json).toMatchObject({ added: 1, undated: 0 });
  expect(await ingest(write("bad.mjs", 'export default { format: "a", endings: ["a"] }'))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('must be like ".memo"'),
  });
});
