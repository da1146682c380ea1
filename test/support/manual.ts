// The README and the manual, as text and as the commands that they show.
import { readdirSync, readFileSync } from "node:fs";

export const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

export const pageText = (page) => readFileSync(page, "utf8");

export const blocksIn = (text, language) =>
  [...text.matchAll(new RegExp(`^ *\`\`\`${language}\n(.*?)^ *\`\`\``, "gms"))].map((match) => match[1]);

/** The arguments of each `smart-batching` command in a shell's text. */
export function commandsIn(script) {
  const lines = script.replaceAll("\\\n", " ").split("\n");
  const commands = lines.flatMap(
    (line) => /^\s*(?:\w+=\S+ )*(?:smart-batching|docker compose run --rm cli) (.*)/.exec(line)?.[1] ?? [],
  );
  return commands.map((command) => {
    const words = command.match(/"[^"]*"|'[^']*'|\S+/g);
    const end = words.findIndex((word) => /^([#|>&]|\.\.\.$)/.test(word));
    return (end < 0 ? words : words.slice(0, end)).map((word) => word.replace(/^(["'])(.*)\1$/, "$2"));
  });
}
