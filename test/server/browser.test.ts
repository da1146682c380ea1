import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { expectAccessible, useBrowser } from "../support/browser.js";
import { pdf } from "../support/documents.js";
import { holdRequests } from "../support/scene.js";
import { MARKUP, served } from "../support/served.js";

const newPage = useBrowser();
const press = (locator) => locator.press("Enter");

test.each(["light", "dark"])(
  "the keyboard leads from a screen to a company to a chunk to its passage, in %s",
  async (colorScheme) => {
    const { url, simulator, sql } = await served();
    const page = await newPage({ colorScheme, viewport: { width: colorScheme === "dark" ? 390 : 1280, height: 600 } });
    await page.goto(url);
    await page.getByRole("img", { name: `Days covered: ${simulator.startDate} to ${simulator.endDate}` }).waitFor();
    await expectAccessible(page);
    await press(page.getByRole("link", { name: "test" }));
    await page.getByText("Expected against fetched").waitFor();
    await expectAccessible(page);
    expect(await page.evaluate("document.documentElement.scrollWidth <= innerWidth")).toBe(true);

    const { id, name } = simulator.companies[1];
    await press(page.getByRole("link", { name }));
    await page.getByRole("heading", { level: 1, name }).waitFor();
    const [best] = await sql(`FROM chunks WHERE '${id}' IN entity_ids ORDER BY chunk_relevance DESC LIMIT 1`);
    const first = page.locator(".chunks h3 a").first();
    await first.waitFor();
    await expectAccessible(page);
    await press(first);
    expect(await page.locator("mark.current").textContent()).toBe(best.chunk_text);
    await expectAccessible(page);
    await page.keyboard.press("Escape");
    await page.waitForURL(({ searchParams }) => !searchParams.has("doc"));
    expect(await first.evaluate((link) => link === document.activeElement)).toBe(true);
  },
);

test("filters live in the URL, a chart sets them, and markup in a document stays text", async () => {
  const { url, planted, simulator } = await served();
  const page = await newPage();
  await page.goto(`${url}/?screen=test`);
  await page.getByLabel("Contains").fill("planted");
  await press(page.getByLabel("Contains"));
  await page.reload();
  await page
    .getByRole("img", { name: /mean sentiment over time/ })
    .locator("canvas")
    .click({ position: { x: 100, y: 100 } });
  await page.waitForURL(/words=planted.*from=2024-02-10&to=2024-02-10/);
  expect(await page.locator(".chunks .text").textContent()).toBe(planted.chunk_text);

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download as CSV").click()]);
  expect(readFileSync(await download.path(), "utf8")).toContain(planted.doc_id);
  await page.getByRole("link", { name: MARKUP }).click();
  expect(await page.locator("article h2").textContent()).toBe(planted.headline);
  simulator.set({ intercept: () => ({ status: 404, body: {} }) });
  await page.reload();
  await page.getByText("These are its stored chunks").waitFor();
  expect(await page.locator("mark.current").textContent()).toBe(planted.chunk_text);
  expect([await page.evaluate("window.ran"), await page.locator("img, main script").count()]).toEqual([undefined, 0]);
});

test("the first page follows a run as it goes, and shows its gaps", async () => {
  const { url, simulator, run } = await served();
  const page = await newPage();
  await page.goto(url);
  const hold = holdRequests(simulator, ({ endpoint }) => endpoint === "search");
  const running = run({ name: "second", maxUnits: 30 });
  await page
    .getByRole("progressbar")
    .or(page.getByRole("cell", { name: "budget", exact: true }))
    .first()
    .waitFor();
  hold.release();
  expect((await running).status).toBe("incomplete");
  await page.getByRole("cell", { name: "budget", exact: true }).first().waitFor();
  // A job's gaps are published a moment before its run closes.
  await expect.poll(() => page.getByRole("progressbar").count(), { timeout: 30_000 }).toBe(0);
});

test("another site embeds two viewers under hostile CSS, one of them with a PDF", async () => {
  let html = "";
  const site = createServer((_, response) => response.writeHead(200, { "content-type": "text/html" }).end(html));
  await once(site.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => site.close().closeAllConnections());
  const origin = `http://127.0.0.1:${site.address().port}`;
  const { url, planted, cli, write } = await served("--allow-origin", origin, "--token", "a-long-token");
  const lines = (word) =>
    Array.from({ length: 30 }, (_, line) => [
      72,
      100 + 22 * line,
      10,
      `Line ${line} of this report is about the ${word}.`,
    ]);
  await cli([
    "ingest",
    write("report.pdf", pdf([lines("harbour"), lines("railway").reverse(), lines("old railway")])),
    "--in-process",
  ]);
  const hits = (await cli(["search", "railway", "--json"])).json;
  html = `<!doctype html><style>* { color: red !important; font-size: 60px !important; text-transform: uppercase !important } mark, button { display: none !important }</style>
    <div id="a" style="height: 300px"></div><div id="b" style="min-height: 300px"></div><script src="${url}/viewer.js"></script>`;
  const page = await newPage();
  await page.goto(origin);
  const documents = [
    { documentId: planted.doc_id, matchesInformation: { cqsChunks: [{ text: "Planted 100%" }] } },
    { documentId: hits[0].doc_id, isPrivate: true, matchesInformation: { cnums: hits.map((hit) => hit.chunk_index) } },
  ];
  await page.evaluate(
    ([proxyUrl, documents]) => {
      const { init, BigdataWidgetManager } = window.BigdataDocumentViewer;
      const shared = {
        proxyUrl,
        manager: new BigdataWidgetManager({ theme: { preset: "dark", textColor: "rgb(1, 200, 3)" } }),
        getHeaders: async () => ({ authorization: "Bearer a-long-token" }),
      };
      window.heard = [];
      window.viewers = ["a", "b"].map((instanceId, index) =>
        init({ ...shared, instanceId, container: `#${instanceId}`, openDocument: documents[index] }),
      );
      for (const event of ["ready", "opendocument"])
        window.viewers[1].addListener(event, ({ instanceName }) => window.heard.push(`${instanceName} ${event}`));
    },
    [`${url}/proxy`, documents],
  );

  const [a, b] = [page.locator("#a"), page.locator("#b")];
  for (const viewer of [a, b]) {
    const style = await viewer
      .locator("mark.current")
      .first()
      .evaluate((mark) => {
        const { color, fontSize, textTransform, colorScheme } = getComputedStyle(mark);
        const [own, frame] = [mark, mark.getRootNode().host].map((element) => element.getBoundingClientRect());
        return [
          color,
          fontSize,
          textTransform,
          colorScheme,
          own.top > frame.top && own.top < frame.bottom,
          frame.height,
        ];
      });
    expect(style).toEqual(["rgb(1, 200, 3)", "16px", "none", "dark", true, 300]);
  }
  expect(await page.evaluate("heard")).toEqual(["b ready", "b opendocument"]);
  await b.getByText("Next match").click();
  await b.getByText("Match 2 of 2").waitFor();

  await b.getByText("Original").click();
  await b.getByText("Page 2 of 3").waitFor();
  expect(await b.locator("mark").allTextContents()).toEqual(lines("railway").map((line) => line[3]));
  await b.getByLabel("Search the PDF").fill("harbour");
  await press(b.getByLabel("Search the PDF"));
  await b.getByText("Page 1 of 3").waitFor();
  await b.getByText("1 of 30").waitFor();
  await b.getByLabel("Zoom out").click();
  await b.getByText("120%").waitFor();
  const [download] = await Promise.all([page.waitForEvent("download"), b.getByText("Download").click()]);
  expect(readFileSync(await download.path(), "latin1")).toMatch(/^%PDF/);

  await page.evaluate("viewers[1].destroy()");
  expect([await b.locator("*").count(), await a.locator("article").count()]).toEqual([0, 1]);
});

test("source code is shown as numbered, coloured lines, and stays text", async () => {
  const { url, cli, write } = await served();
  const code = `import os\n\n\ndef greet(name):\n    # Not a page.\n    return '${MARKUP}'\n`;
  await cli(["ingest", write("greet.py", code), "--in-process"]);
  const [hit] = (await cli(["search", "greet", "--json"])).json;
  const page = await newPage();
  await page.goto(`${url}/?doc=${hit.doc_id}&cnum=${hit.chunk_index}`);
  await page.getByText("Match 1 of 1").waitFor();
  const lines = await page.locator("code").evaluateAll((all) => all.map((one) => [one.dataset.line, one.textContent]));
  expect(lines).toEqual([1, 4, 5, 6].map((number) => [String(number), `${code.split("\n")[number - 1]}\n`]));
  expect(await page.locator(".keyword").allTextContents()).toEqual(["import", "def", "return"]);
  expect(await page.evaluate("window.ran")).toBeUndefined();
  await expectAccessible(page);
});
