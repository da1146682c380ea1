import { createInterface } from "node:readline/promises";
import { flagOf } from "../../../lib/input/values.js";
import { dollars, plural } from "../../format.js";
import { type Dropped, drop as dropFrom } from "../../runs/drop.js";
import { type Handler, log } from "../invocation.js";

export const drop: Handler = async ({ args: [name = ""], flags, open, print }) => {
  const context = open();
  if (!flags.yes) {
    const going = await dropFrom(context, name, flags, flagOf);
    const canAsk = process.stdin.isTTY && process.stderr.isTTY;
    if (!canAsk) {
      print(going, () => describe(going));
      log("Nothing was changed. There is no terminal to ask at, so add --yes to go ahead.");
      return 2;
    }
    for (const line of describe(going)) log(line);
    if (!(await agrees("This cannot be undone. Drop it? [y/N] "))) {
      print(going, () => ["Nothing was changed."]);
      return 2;
    }
  }
  const dropped = await dropFrom(context, name, { ...flags, yes: true }, flagOf);
  print(dropped, () => describe(dropped));
  return 0;
};

/** Ctrl-C and Ctrl-D mean no. */
async function agrees(question: string): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const closed = new Promise<string>((resolve) => terminal.once("close", () => resolve("")));
  const answer = await Promise.race([terminal.question(question).catch(() => ""), closed]);
  terminal.close();
  return /^y(es)?$/i.test(answer.trim());
}

function describe(result: Dropped): string[] {
  const { screen, before, dropped, start_date, end_date, cost_usd } = result;
  const what = before ? `the days of "${screen}" before ${before}` : `the screen "${screen}"`;
  const days = start_date ? `, from ${start_date} to ${end_date}` : "";
  const cost = before
    ? `They cost about ${dollars(cost_usd ?? 0)}, by their share of the chunks.`
    : `It cost ${dollars(cost_usd ?? 0)}.`;
  const parts = [
    `${plural(result.chunks, "chunk")} of ${plural(result.documents, "document")}${days}`,
    result.labels > 0 && plural(result.labels, "label"),
    ...result.extractions.map(({ name, rows }) => `${plural(rows, "row")} of the extraction "${name}"`),
    result.answers > 0 && `${plural(result.answers, "stored answer")} that nothing else uses`,
    result.schedule && "its schedule",
  ];
  return [
    `${dropped ? "Dropped" : "This would drop"} ${what}:`,
    ...parts.filter((part) => part !== false).map((part) => `  ${part}`),
    ...(cost_usd === null ? [] : [cost]),
    ...(before ? ["Nights do not buy them back. A backfill does, and pays again."] : []),
  ];
}
