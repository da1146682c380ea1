// A Jupyter notebook, in format 3 or 4: its Markdown, its code, and the text and tables that the code put out.
import { basename } from "node:path";
import { z } from "zod";
import { languageCalled } from "../code/languages.js";
import { sectionsOf } from "../code/sections.js";
import { type Block, type CodeFacts, codeBlock, type Node, type Parsed, type Reader, tidyCode } from "../document.js";
import { jsonValues } from "../json-values.js";
import { analyse, NO_SYNTAX } from "./code.js";
import { parseHtml } from "./html.js";
import { markdownBlocks } from "./markdown.js";

/** More than this is a log. */
const LONGEST_OUTPUT = 20_000;

const lines = z
  .union([z.string(), z.array(z.string())])
  .nullish()
  .transform((given) => [given].flat().join(""));

const output = z.object({
  text: lines,
  html: lines,
  ename: lines,
  evalue: lines,
  data: z.object({ "text/plain": lines, "text/html": lines, "text/markdown": lines }).prefault({}),
});

const cell = z.object({
  cell_type: z.string(),
  source: lines,
  input: lines,
  level: z.int().min(1).max(6).catch(1),
  outputs: z.array(output).catch([]),
});

const notebook = z.object({
  cells: z.array(cell).optional(),
  worksheets: z.array(z.object({ cells: z.array(cell) })).optional(),
  metadata: z
    .object({
      kernelspec: z.object({ language: lines }).nullish(),
      language_info: z.object({ name: lines }).nullish(),
    })
    .nullish(),
});

export const read: Reader = async function* (source) {
  let notes: Pick<Parsed, "warning" | "lacksGrammar"> = {};
  const { value: item } = await jsonValues(source, (warning) => Object.assign(notes, { warning })).next();
  const given = item && "value" in item ? notebook.safeParse(item.value).data : undefined;
  const cells = given?.cells ?? given?.worksheets?.flatMap((sheet) => sheet.cells);
  if (!cells) throw new Error(`It is not a notebook (${item?.error ?? "it has no cells"}). Open it and save it again.`);
  const kernel = given?.metadata?.language_info?.name || given?.metadata?.kernelspec?.language || "python";
  const code: CodeFacts = { language: languageCalled(kernel)?.name ?? null, imports: [], errors: [] };
  const blocks: Node[] = [];
  let level = 0;
  for (const [index, { cell_type: type, outputs, ...own }] of cells.entries()) {
    const text = tidyCode(own.source || own.input);
    if (type !== "code") {
      for (const block of markdownBlocks(type === "heading" ? `${"#".repeat(own.level)} ${text}` : text)) {
        blocks.push(block);
        if (block.type === "heading") level = block.level;
      }
      continue;
    }
    // `%%sql` gives a cell another language, `%%time` leaves it as it is, and the others hold no code.
    const magic = /^%%(?!time|capture|prun)(\w+)/.exec(text)?.[1];
    const language = languageCalled(magic ?? kernel);
    const { syntax, ...found } =
      magic && !language ? { syntax: NO_SYNTAX } : await analyse(source, withoutMagics(text, kernel), language, kernel);
    notes = { ...notes, ...found };
    const cell = index + 1;
    for (const one of syntax.imports) code.imports.push({ ...one, cell });
    for (const one of syntax.errors) code.errors.push({ ...one, cell });
    const sections = sectionsOf(text, syntax, { level: level + 1, language: language?.name, cell });
    for (const block of [...sections, ...outputs.flatMap(blocksOfOutput)]) blocks.push(block);
  }
  const heading = blocks.slice(0, 3).find((block) => block.type === "heading" && !block.defines);
  yield { title: heading && "text" in heading ? heading.text : basename(source.name), blocks, code, ...notes };
};

/** IPython's `%load` and `!ls` are no syntax errors. Every offset stays as it is. */
function withoutMagics(text: string, kernel: string): string {
  const blanked = text.replace(/^%%.*/, (line) => " ".repeat(line.length));
  return /python/i.test(kernel) ? blanked.replace(/^([ \t]*)[%!?](?=[A-Za-z./])/gm, "$1#") : blanked;
}

function blocksOfOutput({ text, html, ename, evalue, data }: z.infer<typeof output>): Block[] {
  const markup = html || data["text/html"];
  if (/<table/i.test(markup)) return parseHtml(markup).blocks;
  if (data["text/markdown"]) return markdownBlocks(data["text/markdown"]);
  const plain = ename ? `${ename}: ${evalue}` : text || data["text/plain"];
  // What stands for a picture, such as `<Figure size 640x480>`.
  if (/^\[?<[^\n]*>\]?$/.test(plain.trim())) return [];
  const rest = plain.length - LONGEST_OUTPUT;
  return [codeBlock(rest > 0 ? `${plain.slice(0, LONGEST_OUTPUT)}\n[${rest} more characters are left out]` : plain)];
}
