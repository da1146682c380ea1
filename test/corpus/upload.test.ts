import { utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bddf, jsonLines } from "../support/documents.js";
import { scene } from "../support/scene.js";

const CHANGED = "2022-05-06T07:08:09Z";

async function uploads() {
  const { simulator, write, cwd, cli } = await scene({ chunks: 10 });
  const dates = {};
  simulator.set({
    intercept({ path, body }) {
      if (path !== "/put" && !path.startsWith("/contents/")) return undefined;
      if (body.file_name) dates[body.file_name] = body.published_ts;
      return { status: 200, body: { id: "1", url: `${simulator.url}/put`, status: "completed" } };
    },
  });
  const file = (name, content) => {
    utimesSync(join(cwd, write(name, content)), new Date(CHANGED), new Date(CHANGED));
    return name;
  };
  return { simulator, dates, file, upload: (...args) => cli(["upload", ...args, "--in-process", "--json"]) };
}

const MAIL =
  "From: a@example.com\r\nDate: Tue, 2 Mar 2021 10:00:00 +0100\r\nSubject: Ports\r\n\r\nTwo ports closed.\r\n";

test("an upload has its document's date, or else its file's, even if it cannot be read", async () => {
  const { dates, file, upload } = await uploads();
  const feed = ["2020-01-05", "2020-03-01", "2020-02-01"].map((date) => bddf(date, "Ports closed.", { date }));
  const { json } = await upload(
    ...[file("mail.eml", MAIL), file("feed.jsonl", jsonLines(feed)), file("note.txt", "No date here.")],
    ...[file("damaged.pdf", "%PDF-1.7 and no more"), file("slides.pptx", "an unknown format")],
  );
  expect(json).toMatchObject({ status: "complete", added: 5 });
  expect(dates).toEqual({
    "mail.eml": "2021-03-02T09:00:00Z",
    "feed.jsonl": expect.stringMatching(/^2020-03-01T/),
    "note.txt": CHANGED,
    "damaged.pdf": CHANGED,
    "slides.pptx": CHANGED,
  });
});

test("--date overrides a document's own, and a bad one is refused before any request", async () => {
  const { simulator, dates, file, upload } = await uploads();
  const refused = await upload(file("mail.eml", MAIL), "--date", "2021-02-30");
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining("--date must be a date") });
  expect(simulator.ledger().requests).toBe(0);
  await upload("mail.eml", "--date", "2019-12-31");
  expect(dates).toEqual({ "mail.eml": "2019-12-31T00:00:00Z" });
});
