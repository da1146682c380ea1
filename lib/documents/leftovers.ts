// Files that lie among documents, and are none.
import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import ignore, { type Ignore } from "ignore";
import { decodeText } from "../input/text.js";

/** A project's settings and assets. They say nothing of its subject, and may hold its keys. */
const SETTINGS =
  /\.(ya?ml|toml|ini|cfg|conf|lock|svg|pyc|map|Rproj)$|^(package(-lock)?|[jt]sconfig(\.\w+)?|biome|composer|deno)\.json$|^(Makefile|Dockerfile|LICEN[CS]E|NOTICE|go\.(mod|sum))$/i;

export const isSettings = (path: string): boolean => SETTINGS.test(basename(path));

interface Rules {
  folder: string;
  patterns: Ignore;
}

/**
 * Whether git would ignore a file below a folder, by the `.gitignore` files within it and above it in its repository.
 * Those above do not count if they ignore the folder itself, since it was asked for by name.
 */
export function ignoredBelow(given: string): (path: string) => boolean {
  const top = resolve(given);
  const above = foldersAbove(top).flatMap(rulesIn);
  const known = new Map<string, Rules[] | "ignored">([
    [top, [...(matches(above, `${top}${sep}`) ? [] : above), ...rulesIn(top)]],
  ]);
  const rulesFor = (folder: string): Rules[] | "ignored" => {
    let rules = known.get(folder);
    if (rules) return rules;
    const outer = rulesFor(dirname(folder));
    rules = outer === "ignored" || matches(outer, `${folder}${sep}`) ? "ignored" : [...outer, ...rulesIn(folder)];
    known.set(folder, rules);
    return rules;
  };
  return (path) => {
    const rules = rulesFor(dirname(path));
    return rules === "ignored" || matches(rules, path);
  };
}

/** From the repository's top down. Outside a repository there are none. */
function foldersAbove(folder: string): string[] {
  const above: string[] = [];
  for (let at = folder; !existsSync(join(at, ".git")); at = dirname(at)) {
    if (dirname(at) === at) return [];
    above.unshift(dirname(at));
  }
  return above;
}

function rulesIn(folder: string): Rules[] {
  const path = join(folder, ".gitignore");
  if (!existsSync(path)) return [];
  return [{ folder, patterns: ignore({ allowRelativePaths: true }).add(decodeText(readFileSync(path), path).text) }];
}

/** The innermost file that says anything of the path decides. A folder's path ends in a separator. */
function matches(rules: readonly Rules[], path: string): boolean {
  for (const { folder, patterns } of rules.toReversed()) {
    const own = relative(folder, path).replaceAll(sep, "/") + (path.endsWith(sep) ? "/" : "");
    const { ignored, unignored } = patterns.test(own);
    if (ignored || unignored) return ignored;
  }
  return false;
}
