import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

/** The exports, types, commands and flags of a built package, as one line each. */
export async function publicNames(folder) {
  const load = (path) => import(pathToFileURL(resolve(folder, path)).href);
  const entry = JSON.parse(readFileSync(resolve(folder, "package.json"), "utf8")).exports["."];
  const library = await load(entry.default);
  const { buildProgram } = await load("dist/client/cli/program.js");
  const exported = new Set([...Object.keys(library), ...declaredIn(resolve(folder, entry.types))]);
  return [...[...exported].map((name) => `export ${name}`), ...linesOf(buildProgram(), [])].sort();
}

/** Types leave no trace in the loaded module. */
function declaredIn(path) {
  const lists = [...readFileSync(path, "utf8").matchAll(/export (?:type )?\{([^}]*)\}/g)];
  return lists.flatMap(([, list]) => list.match(/\w+(?=\s*(?:,|$))/g) ?? []);
}

function linesOf(command, parents) {
  const words = [...parents, command.name()];
  const flags = command.options.flatMap(({ short, long }) => [short, long].filter(Boolean));
  return [
    words.join(" "),
    ...flags.map((flag) => [...words, flag].join(" ")),
    ...command.commands.flatMap((child) => linesOf(child, words)),
  ];
}
