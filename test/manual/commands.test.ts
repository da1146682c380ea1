// Every command and flag that the manual or a help text shows must be one that the grammar takes.
import { expect, test } from "vitest";
import { buildProgram } from "../../client/cli/program.js";
import { blocksIn, commandsIn, PAGES, pageText } from "../support/manual.js";

const allUnder = (command) => [command, ...command.commands.flatMap(allUnder)];

/** What the grammar objects to, with no handler run. */
function objectionTo(args) {
  const program = buildProgram();
  for (const command of allUnder(program)) {
    command.configureOutput({ writeOut() {}, writeErr() {} });
    if (command.commands.length === 0) command.action(() => {});
  }
  try {
    program.parse(args, { from: "user" });
    return [];
  } catch (error) {
    return error.exitCode === 0 ? [] : [`${args.join(" ")}: ${error.message}`];
  }
}

function helpOf(command) {
  let text = "";
  command.configureOutput({
    writeOut(part) {
      text += part;
    },
  });
  command.outputHelp();
  return text;
}

test("a wrong flag, a missing argument and an unknown command are noticed", () => {
  const wrong = commandsIn("smart-batching run --max-dollars 5\nsmart-batching report\nsmart-batching rnu");
  expect(wrong.flatMap(objectionTo)).toHaveLength(3);
});

test("the manual's commands fit the grammar", () => {
  const commands = PAGES.flatMap((page) => blocksIn(pageText(page), "sh")).flatMap(commandsIn);
  expect(commands.length).toBeGreaterThan(40);
  expect(commands.flatMap(objectionTo)).toEqual([]);
});

test("the examples of --help fit the grammar", () => {
  const commands = allUnder(buildProgram()).flatMap((command) => commandsIn(helpOf(command)));
  expect(commands.length).toBeGreaterThan(40);
  expect(commands.flatMap(objectionTo)).toEqual([]);
});

test("the flags in the manual's sentences exist, on the command that they are given with", () => {
  const commands = allUnder(buildProgram()).slice(1);
  const flagsOf = (some) => [
    "--data",
    "--json",
    "--help",
    ...some.flatMap(({ options }) => options.map(({ long }) => long)),
  ];
  const spans = PAGES.flatMap(
    (page) =>
      pageText(page)
        .replace(/```.*?```/gs, "")
        .match(/(?<=`)[^`\n]+(?=`)/g) ?? [],
  );
  const unknown = spans.flatMap((span) => {
    const [first, ...rest] = span.replace(/^smart-batching /, "").split(" ");
    const named = commands.find((command) => command.name() === first);
    if (!named && !first.startsWith("--")) return [];
    const known = flagsOf(named ? allUnder(named) : commands);
    const flags = [first, ...rest].filter((word) => /^--[a-z-]+$/.test(word));
    return flags.filter((flag) => !known.includes(flag)).map((flag) => `${flag} in ${span}`);
  });
  expect(unknown).toEqual([]);
});

test("one place names a hosted model, since models are retired", () => {
  const texts = [...PAGES.map(pageText), ...allUnder(buildProgram()).map(helpOf)];
  expect(texts.join("\n").match(/\bgpt-[\w.-]+/g)).toHaveLength(1);
});

test.each(["run", "plan"])("%s --help leads with ten options, and lists every other once", (name) => {
  const command = buildProgram().commands.find((one) => one.name() === name);
  const flagsIn = (text) => text.match(/(?<=^ {2})--[a-z-]+/gm) ?? [];
  const help = helpOf(command);
  const groups = help.split("\n\n").map(flagsIn);
  const first = groups.find((flags) => flags.length > 0);
  expect(first).toHaveLength(10);
  expect(first.slice(0, 3)).toEqual(["--name", "--universe", "--text"]);
  const own = flagsIn(help).filter((flag) => !["--data", "--json"].includes(flag));
  expect(own.toSorted()).toEqual(command.options.map(({ long }) => long).toSorted());
});
