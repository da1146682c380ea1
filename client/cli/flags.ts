// Flags that several commands share. Values stay text here; `settings.ts` checks them, as it does a screen file's.
import { type Command, Option } from "commander";
import type { Flags, Handler } from "./invocation.js";

export function action(load: () => Promise<Handler>): (this: Command) => Promise<void> {
  return async function (this: Command) {
    // Only what was typed may override a screen file.
    const typed = Object.entries(this.opts()).filter(([name]) => this.getOptionValueSource(name) === "cli");
    const flags: Flags = { ...this.parent?.optsWithGlobals(), ...Object.fromEntries(typed) };
    const { invoke } = await import("./invocation.js");
    await invoke(load, this.args, flags);
  };
}

export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export const EXAMPLE_RANGE = "--start-date 2025-01-01 --end-date 2025-06-30";

export const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  smart-batching ${line}`).join("\n")}`;

/** Moves these options to the top of the command's help, in this order. */
export function leadWith(command: Command, flags: readonly string[]): Command {
  // Commander has no setting for this: it lists groups and options in the order of this array.
  const options = command.options as Option[];
  for (const flag of flags.toReversed()) {
    const option = options.find(({ long }) => long === flag);
    if (!option) throw new Error(`${command.name()} has no option ${flag}`);
    options.splice(options.indexOf(option), 1);
    options.unshift(option.helpGroup("Most people need only these:"));
  }
  return command;
}

export function addScreenOptions(command: Command): Command {
  return command
    .argument("[screen-file]", "these options as YAML or JSON; flags override it")
    .optionsGroup("The screen:")
    .option("--name <name>", "the screen's name; alone, it repeats the saved screen")
    .option("--universe <file>", "the companies: CSV, TSV, a plain list, JSON, Parquet or xlsx")
    .option("--id-column <column>", "the column of entity ids, by name or number")
    .option("--exchange <mic|country>", "where bare tickers are listed, such as XNAS or US")
    .option("--text <text>", "what to search for; repeat for several (default: everything)", repeated)
    .option("--chunk-percentage <0..1>", "the share of chunks to fetch; 1 is all (default: 0.1)")
    .option("--local", "search your ingested documents, not the API; needs no key")
    .optionsGroup("The question, which is fixed under a screen's name:")
    .option("--category <a,b>", "only these categories, such as news,transcripts", repeated)
    .option("--exclude-category <a,b>", "all categories but these", repeated)
    .option("--source <a,b>", "only these source ids", repeated)
    .option("--exclude-source <a,b>", "all sources but these", repeated)
    .option("--sentiment <min:max>", "only this range, within -1:1; repeat for several", repeated)
    .option("--document-type <a,b>", "only these, such as NEWS,FILING:SEC_10_K,TRANSCRIPT:EARNINGS_CALL", repeated)
    .option("--exclude-document-type <a,b>", "all types but these", repeated)
    .option("--fiscal-period <a,b>", "only reports on these periods, such as 2023Q4,2024", repeated)
    .option("--keyword <words>", "the chunk must have this; repeat for any of several", repeated)
    .option("--exclude-keyword <words>", "the chunk must not have this; repeat for several", repeated)
    .option("--topic <path>", "such as business,earnings; repeat for any of several", repeated)
    .option("--with-entity <id>", "the chunk must name this entity too; repeat for all of several", repeated)
    .option("--match <where>", "where the company stands: body, headline, all or filer (default: body)")
    .option("--min-relevance <0..1>", "only chunks that the service's reranker scores this high")
    .option("--min-similarity <0..1>", "with --local: match by meaning, from this similarity up")
    .option("--source-boost <0..10>", "how much the source's rank counts (default: 1)")
    .option("--freshness-boost <0..10>", "how much newer documents are favoured (default: 0)")
    .optionsGroup("Planning:")
    .option("--strategy <name>", "default, or classic for the vendor's plan")
    .option("--no-exclusions", "never use none_of, and pay again for chunks that name several companies")
    .option("--no-content-diversification", "turn off the service's diversification of results")
    .option("--overwrite-chunks-per-basket <n>", "ask every basket for this many chunks")
    .option("--second-pass", "search again for the companies that did not appear")
    .option("--basket-filtered-entities", "take primary_entity_id from the basket's own companies")
    .option("--volume-query-mode <mode>", "classic: three_pass or iterative (default: three_pass)")
    .option("--max-iterations-per-batch <n>", "classic: passes in the iterative mode (default: 10)")
    .option("--no-apply-volume-splits", "classic: split windows evenly, not by volume")
    .option("--min-period-days <n>", "classic: the shortest window (default: 30)")
    .option("--min-entities-per-basket <n>", "classic: the fewest companies in a basket (default: 1)")
    .optionsGroup("Options:");
}

export function addModelOptions(command: Command): Command {
  return command
    .optionsGroup("The model, on the server that OPENAI_BASE_URL names:")
    .option("--model <name>", "as the server knows it")
    .option("--model-price <in,out>", "dollars a million tokens, from its price list; may go on with CACHED,WRITTEN")
    .option("--model-requests-per-minute <n>", "shared by all runs (default: 5000)")
    .option("--model-workers <n>", "requests in flight (default: 80)")
    .optionsGroup("Options:");
}

export const forgetAnswersOption = (): Option =>
  new Option(
    "--forget-answers <tokens>",
    "ask nothing, and drop the stored answers to prompts that may be longer than this; 0 drops all",
  ).conflicts(["dryRun", "limit"]);

export function addLabelOptions(command: Command): Command {
  command
    .optionsGroup("Labels, which are saved with the screen:")
    .option("--labels <file>", "the theme and labels; with --model, every run labels its chunks")
    .option("--no-label", "stop labelling in runs, nights and backfills")
    .option("--label", "start that again");
  return addModelOptions(command);
}

export function addNotifyOptions(command: Command): Command {
  return command
    .optionsGroup("Notifications, which are saved with the screen:")
    .option("--notify <url>", "post to this webhook if a run fails or has gaps; env:NAME reads it from a variable")
    .option("--notify-on <when>", "problems, or always (default: problems)")
    .option("--no-notify", "remove the saved webhook")
    .optionsGroup("Options:");
}

export function addPaceOptions(command: Command): Command {
  return addNotifyOptions(addLabelOptions(command))
    .optionsGroup("The run:")
    .option("--start-date <date>", "the first day, as YYYY-MM-DD in UTC")
    .option("--end-date <date>", "the last day, included")
    .option("--refresh", "also look for documents that arrived late")
    .option("--refetch", "fetch the range again, and pay for it again, whatever is recorded as done")
    .option("--max-usd <n>", "a hard budget in dollars, however the key is billed")
    .option("--max-units <n>", "a budget in query units of 10 chunks")
    .option("--max-tokens <n>", "a budget in tokens, for a key that is billed by them")
    .option("--batch", "use Batch Search: half the price, minutes or hours of waiting")
    .option("--requests-per-minute <n>", "shared by all runs (default: 450)")
    .option("--max-workers <n>", "requests in flight (default: 40)")
    .option("--detach", "start the run and leave it to `smart-batching worker`")
    .option("--in-process", "run the same steps without Temporal")
    .option("--api-base-url <url>", "in place of BIGDATA_API_BASE_URL")
    .option("--api-key <key>", "in place of BIGDATA_API_KEY; other users can see a command line")
    .optionsGroup("Options:");
}
