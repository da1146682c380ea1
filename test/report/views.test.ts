import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { expectAccessible, useBrowser } from "../support/browser.js";
import { plantedScene } from "../support/reported.js";
import { until } from "../support/scene.js";
import { MARKUP } from "../support/served.js";

const newPage = useBrowser();

test("on the page and in the explorer, a score leads to its quote, and markup stays text", async () => {
  const { client, label, path, start, simulator, sql } = await plantedScene();
  await label({ endDate: "2024-03-07" });
  const server = start(["serve", "--port", 0, "--json"]);
  await client.report("test", path("report.html"));
  const page = await newPage();
  const cells = () => page.getByRole("row", { name: simulator.companies[0].name }).getByRole("cell");
  const expectQuote = async () => {
    await cells().nth(2).getByRole("link").click();
    expect(await page.locator("mark:visible").textContent()).toContain(`import tariffs to hurt ${MARKUP}`);
    expect(await page.evaluate("window.ran")).toBeUndefined();
    await expectAccessible(page);
  };
  await page.goto(String(pathToFileURL(path("report.html"))));
  await expectQuote();

  const { url } = JSON.parse(await until(() => server.output.stdout));
  await page.goto(`${url}/?screen=test&view=heat`);
  await page.getByText("1 of 7 pairs").waitFor();
  expect(await cells().allTextContents()).toEqual(["3", "2", "1", "0"]);
  await expectAccessible(page);
  await expectQuote();
  expect(await page.getByLabel("Label").inputValue()).toBe("Tariffs");

  const get = async (view) => (await fetch(`${url}/api/screens/test/${view}`)).json();
  const [{ best }] = await sql("SELECT max(chunk_relevance) AS best FROM chunks");
  expect((await get(`chunks?relevance=${best}`)).rows.map((row) => row.chunk_relevance)).toEqual([best]);
  expect((await get("heat?relevance=2")).rows).toEqual([]);
  expect((await get("heat?from=2024-03-07&words=plants")).rows).toMatchObject([{ total: { stories: 1 } }]);
  expect((await get("overview?label=Shortages")).companies.map(({ chunks }) => chunks)).toEqual([4, 1]);
  expect(await (await fetch(`${url}/api/screens/test/chunks.csv?label=Tariffs`)).text()).toMatch(
    /^[^\n]*\n[^\n]*tariffs[^\n]*\n$/,
  );
  expect((await fetch(`${url}/api/screens/test/chunks?relevance=high`)).status).toBe(400);
});
