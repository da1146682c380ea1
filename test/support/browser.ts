// Chromium, installed if there is none, and pages that fail their test on any script error or outside request.
import { exec } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";

function installed() {
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) =>
    ["chromium", "google-chrome"].map((name) => join(folder, name)),
  );
  return [process.env.CHROMIUM_PATH ?? "", ...onPath, chromium.executablePath()].find(existsSync);
}

async function install() {
  const debian =
    "apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends chromium";
  const canUseApt = process.getuid?.() === 0 && existsSync("/usr/bin/apt-get");
  for (const command of [...(canUseApt ? [debian] : []), "npx playwright-core install chromium"]) {
    console.error(`The tests need Chromium: ${command}`);
    await promisify(exec)(command, { maxBuffer: 2 ** 26 }).catch((error) => console.error(error.message));
    if (installed()) return installed();
  }
  throw new Error("Chromium could not be installed. Install it, and name it in CHROMIUM_PATH if it is not on PATH.");
}

export function useBrowser() {
  let browser: Awaited<ReturnType<typeof chromium.launch>>;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: installed() ?? (await install()) });
  }, 480_000);
  afterAll(() => browser?.close());

  return async (options = {}) => {
    const page = await browser.newPage(options);
    const faults = [];
    page.on("pageerror", ({ message }) => faults.push(message));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    await page.route(/^https?:\/\/(?!127\.0\.0\.1:)/, (route) => {
      faults.push(route.request().url());
      return route.abort();
    });
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    return page;
  };
}

export async function expectAccessible(page) {
  await page.getByText("Loading").first().waitFor({ state: "detached" });
  await page.evaluate(axe.source);
  const { violations, passes } = await page.evaluate("axe.run()");
  expect(passes.length).toBeGreaterThan(5);
  const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  expect(serious.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).toEqual([]);
}
