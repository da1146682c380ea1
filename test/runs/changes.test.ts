// Commands that meet a screen which exists already.
import { expect, test } from "vitest";
import { runsOf } from "../../lake/runs.js";
import { ScreenFolder } from "../../lake/screens.js";
import { scene, TEXT } from "../support/scene.js";

async function changing() {
  const given = await scene({ chunks: 600, companies: 20 });
  const { simulator, open } = given;
  const folder = () => new ScreenFolder(open().openLake(), "test");
  return {
    ...given,
    folder,
    range: ["--start-date", simulator.startDate, "--end-date", simulator.endDate],
    saved: () => ({ ...folder().require(), universe: folder().list(folder().require().universe).toSorted() }),
  };
}

test("the command that `plan` suggests fetches what was planned, into the same screen and directory", async () => {
  const { cli, runArgs, simulator } = await changing();
  const flags = ["--out", "plan.json", "--data", "elsewhere", "--max-units", 900];
  const { stdout } = await cli([
    "plan",
    ...runArgs(...flags)
      .slice(1)
      .filter((word) => word !== "--json"),
  ]);
  const [, command] = /Run it: smart-batching (.*)/.exec(stdout);
  expect(command).toBe("run --name test --plan plan.json --max-units 900 --data elsewhere");
  expect(await cli([...command.split(" "), "--in-process", "--json"])).toMatchObject({
    stderr: expect.not.stringContaining("percentage"),
    json: { status: "complete", chunk_percentage: 1, chunks_written: simulator.truth().length },
  });
});

test("a plan for added companies extends the saved screen, and the next backfill is whole", async () => {
  const { run, cli, runArgs, ids, saved, expectWhole, simulator } = await changing();
  await run({ universe: ids.slice(5), endDate: "2024-02-29", maxUnits: 700, exclusions: false });
  const before = saved();
  await cli(["plan", ...runArgs("--end-date", "2024-02-29", "--out", "plan.json").slice(1)]);
  const { code, stderr } = await cli(["run", "--name", "test", "--plan", "plan.json", "--in-process"]);
  expect([code, stderr]).toEqual([0, expect.stringContaining("gains 5 companies")]);
  expect(saved()).toEqual({ ...before, universe: ids.toSorted() });
  await cli(["backfill", "test", "--start-date", "2024-03-01", "--end-date", simulator.endDate, "--in-process"]);
  await expectWhole();
});

test("a plan without a percentage runs at the flag's, the saved screen's or the default, and says which", async () => {
  const { run, cli, write, read, range, saved } = await changing();
  await run({ chunkPercentage: 0.5 });
  await cli([
    "plan",
    "--universe",
    "universe.csv",
    "--text",
    "other",
    "--strategy",
    "classic",
    "--out",
    "plan.json",
    ...range,
  ]);
  write("theirs.json", JSON.stringify({ baskets: JSON.parse(read("plan.json")).baskets }));
  const ran = async (name, plan, ...flags) => {
    const { json, stderr } = await cli(["run", "--name", name, "--plan", plan, "--in-process", "--json", ...flags]);
    return [json.chunk_percentage, /it runs at (.*?)\./.exec(stderr)?.[1]];
  };
  expect(await ran("test", "plan.json")).toEqual([0.1, undefined]);
  expect(await ran("test", "theirs.json")).toEqual([0.5, "the saved screen's 50%"]);
  expect(saved()).toMatchObject({ texts: [TEXT, "other"], percentage: 0.5, method: { strategy: "default" } });
  expect(await ran("new", "theirs.json")).toEqual([0.1, "the default of 10%"]);
  expect(await ran("new", "plan.json", "--chunk-percentage", 0.2)).toEqual([0.2, undefined]);
});

test("a new universe defines the screen anew, and the command says what changes before it spends", async () => {
  const { run, cli, write, ids, range, saved, folder } = await changing();
  await run({ universe: ids.slice(0, 10), maxUnits: 700, strategy: "classic" });
  const args = ["--name", "test", "--universe", write("new.txt", ids.slice(2, 11).join("\n")), ...range];
  const said = [
    `gains 1 company (${ids[10]})`,
    "loses 2 companies",
    `To keep searching, add --text "${TEXT}".`,
    "from 100% to 10%. To keep it, give --chunk-percentage 1.",
    "from 700 to none. To keep it, give --max-units 700.",
    "from classic to default. To keep it, give --strategy classic.",
  ];
  const planned = await cli(["plan", ...args]);
  expect(saved().percentage).toBe(1);
  // Without a key the command ends before its first request.
  const refused = await cli(["run", ...args, "--in-process"], { BIGDATA_API_KEY: "" });
  for (const { stderr } of [planned, refused]) for (const sentence of said) expect(stderr).toContain(sentence);

  await cli(["run", ...args, "--in-process"]);
  expect(saved()).toMatchObject({ texts: [null], percentage: 0.1 });
  const notes = runsOf(folder())[0].notes.join("\n");
  expect(said.filter((sentence) => notes.includes(sentence))).toEqual(said.slice(2));
  expect((await cli(["run", ...args, "--in-process"])).stderr).not.toContain("changes");
});

test("a run that finds nothing names no file", async () => {
  const { cli, runArgs } = await scene({ chunks: 0, companies: 3 });
  const { code, stdout } = await cli(runArgs("--in-process").filter((word) => word !== "--json"));
  expect([code, stdout]).toEqual([0, expect.stringContaining("no chunks yet")]);
  expect(stdout).not.toContain(".parquet");
});
