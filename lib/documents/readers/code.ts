import { basename, extname } from "node:path";
import { type Language, languageOf } from "../code/languages.js";
import { sectionsOf } from "../code/sections.js";
import type { Syntax } from "../code/syntax.js";
import { type Parsed, type Reader, type Source, tidyCode } from "../document.js";
import { MAX_CODE_CHARACTERS } from "../limits.js";
import { textIn } from "./text.js";

export const NO_SYNTAX: Syntax = { definitions: [], tokens: [], imports: [], errors: [] };

export const read: Reader = async function* (source) {
  const declared = /^(?:.*\n)?[ \t]*#.*?coding[:=][ \t]*([\w-]+)/.exec(source.head().toString("latin1"))?.[1];
  const { text: given, warning } = textIn(source, declared);
  const text = tidyCode(given);
  const language = languageOf(source.name, text);
  const { syntax, ...notes } = await analyse(source, text, language, extname(source.name) || "its language");
  yield {
    title: basename(source.name),
    blocks: sectionsOf(text, syntax, { level: 1, language: language?.name }),
    code: { language: language?.name ?? null, imports: syntax.imports, errors: syntax.errors },
    warning,
    ...notes,
  };
};

/** Code that cannot be parsed is still read, as lines of text. `called` names a language that is not known. */
export async function analyse(
  { grammarFor }: Source,
  text: string,
  language: Language | undefined,
  called: string,
): Promise<{ syntax: Syntax } & Pick<Parsed, "warning" | "lacksGrammar">> {
  const asText = (reason: string) => ({ syntax: NO_SYNTAX, warning: `It is read as text. ${reason}` });
  if (!language || !grammarFor) return asText(`There is no grammar for ${called}.`);
  if (text.length > MAX_CODE_CHARACTERS) return asText(`It has over ${MAX_CODE_CHARACTERS} characters.`);
  const files = await grammarFor(language.name);
  if ("problem" in files) return { ...asText(files.problem), lacksGrammar: true };
  const { syntaxOf } = await import("../code/syntax.js");
  return { syntax: await syntaxOf(text, language, files) };
}
