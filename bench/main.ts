import { Command } from "commander";
import { findTemporalBinary } from "../worker/embedded/binary.js";
import { backtest } from "./backtest.js";
import type { Name } from "./contenders.js";
import { CONTENDERS } from "./contenders.js";
import { corpus } from "./corpus.js";
import { documents } from "./documents.js";
import { explorer } from "./explorer.js";
import { labels } from "./labels.js";
import { meaning } from "./meaning.js";
import { compareMethods } from "./methods.js";
import { nights, WORLDS } from "./nights.js";
import { overhead, scale } from "./overhead.js";
import { prices } from "./prices.js";
import { external, simulated } from "./service.js";
import { storage } from "./storage.js";
import { year } from "./year.js";

const program = new Command("npm run bench --").option("--seed <n>", "the simulator's seed", Number, 1);
const seed = (): number => program.opts().seed;
const list = (text: string): string[] => text.split(",");

program
  .command("methods", { isDefault: true })
  .description("a full grid, the vendor's package and this one (about 25 minutes; needs Python 3.11)")
  .option("--scenarios <list>", "of the simulator", list, ["niche", "broad"])
  .option("--methods <list>", "to compare", list, Object.keys(CONTENDERS))
  .option("--percentages <list>", "to run at", list, ["1", "0.1", "0.01"])
  .option("--charts <folder>", "where to draw", "bench/charts")
  .option("--url <url>", "a service on loopback, in place of the simulator; it needs the next four options")
  .option("--key <key>")
  .option("--universe <file>")
  .option("--start-date <date>")
  .option("--end-date <date>")
  .option("--rest <seconds>", "between runs on that service, so that none meets the last one's rate", Number, 60)
  .action(async (flags) => {
    const options = {
      names: flags.methods as Name[],
      percentages: flags.percentages.map(Number),
      charts: flags.charts,
    };
    if (flags.url && !(flags.key && flags.universe && flags.startDate && flags.endDate)) {
      program.error("--url needs --key, --universe, --start-date and --end-date.");
    }
    for (const scenario of flags.url ? [undefined] : flags.scenarios) {
      const service = await (scenario ? simulated({ scenario, seed: seed(), latency: 1, rpm: 500 }) : external(flags));
      await compareMethods(service, { ...options, restSeconds: scenario ? 0 : flags.rest }).finally(service.close);
    }
  });
program
  .command("overhead")
  .description("Temporal against --in-process, --help, and a quiet night")
  .action(() => overhead(seed()));
program
  .command("scale")
  .description("a five-year backfill against a quarter")
  .action(() => scale(seed()));

program
  .command("storage")
  .description("S3 and PostgreSQL on loopback against a folder, in time and memory")
  .option("--rounds <n>", "runs of each, of which the median counts", Number, 3)
  .option("--against <folder>", "a built checkout of another release, to compare the folder with")
  .action((flags) => storage(seed(), flags));

program
  .command("nights")
  .description("thirty nights with late documents, at 100% and 10%")
  .option("--worlds <list>", `of ${Object.keys(WORLDS).join(", ")}`, list, ["skewed"])
  .option("--percentages <list>", "to run at", list, ["1", "0.1"])
  .option("--no-budget", "leave out the months under a budget")
  .action((flags) => nights(seed(), { ...flags, percentages: flags.percentages.map(Number) }));

program
  .command("year")
  .description("night 365 of a labelled screen against its night 10, in time and memory")
  .option("--rounds <n>", "runs of each, of which the median counts", Number, 5)
  .option("--keep <folder>", "where to keep the lakes, so that the next call need not build them")
  .action((flags) => year(seed(), flags));

program
  .command("labels")
  .description("labelling 100,000 pairs against the model's delays, and against 10,000 in memory")
  .option("--delay <ms>", "the model's mean delay", Number, 400)
  .option("--pairs <n>", "in the larger screen", Number, 100_000)
  .action((flags) => labels(seed(), flags));

program
  .command("corpus")
  .description("ingesting and screening ten times the documents")
  .action(() => corpus(seed()));

program
  .command("documents")
  .description("200 small documents through serve --accept-documents, against ingest")
  .option("--rounds <n>", "runs of each, of which the median counts", Number, 3)
  .action((flags) => documents(seed(), flags));

program
  .command("meaning")
  .description("embedding against the bare runtime, and a hybrid query over 100,000 chunks against a plain one")
  .action(() => meaning(seed()));

program
  .command("explorer")
  .description("the explorer's views on 1.5 million chunks")
  .action(() => explorer(seed()));

program
  .command("backtest")
  .description("5,000 securities over five years, against DuckDB reading and sorting them")
  .action(backtest);

program
  .command("prices")
  .description("a backtest on five years of prices in a file for each company, against one file")
  .option("--files <n>", "companies", Number, 5000)
  .option("--rounds <n>", "runs of each, of which the median counts", Number, 3)
  .action((flags) => prices(seed(), flags));

// The server's first download must not be timed.
await findTemporalBinary(console.error);
await program.parseAsync();
