// A document as Markdown, which reads back as the same document.
import { stringify } from "yaml";
import { htmlOf } from "./bddf.js";
import { type Block, walk } from "./document.js";
import type { Stored } from "./stored.js";
import { headerRowsOf } from "./table.js";

/** Running headers and footers are left out, and so is a date that is only the file's. */
export function toMarkdown({ title, time, dateSource, content }: Stored): string {
  const about = { title, ...(dateSource !== "file_modified" && { date: new Date(time).toJSON() }) };
  const blocks = [...walk(content.body)].map(({ block }) => markdownOf(block));
  return `---\n${stringify(about, { lineWidth: 0 })}---\n\n${blocks.join("\n\n")}\n`;
}

/** A document's text must not become a link, a tag or a list. */
const escaped = (text: string): string =>
  text
    .replace(/[\\`*~]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|<(?=[a-z/!?])|&(?=#?\w+;)|\](?=[(:[])/giu, "\\$&")
    .replace(/^(?:[#>|]|[-+=](?=[ =-]|$))/, "\\$&")
    .replace(/^(\d+)([.)])(?= |$)/, "$1\\$2");

export function markdownOf(block: Block): string {
  if (block.type === "code") {
    const longestRun = (block.text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
    const fence = "`".repeat(longestRun + 1);
    return `${fence}${block.language ?? ""}\n${block.text}\n${fence}`;
  }
  if (block.type === "heading")
    return `${"#".repeat(Math.min(6, block.level))} ${escaped(block.text).replace(/ (#+)$/, " \\$1")}`;
  if (block.type === "list")
    return block.items.map((item, index) => `${block.ordered ? `${index + 1}.` : "-"} ${escaped(item)}`).join("\n");
  if (block.type !== "table") return escaped(block.text);
  // Markdown's own tables have one header row and no spans.
  if (block.spans || headerRowsOf(block) !== 1) return htmlOf(block);
  const [head = [], ...body] = block.rows.map((cells) =>
    cells.map((cell) => escaped(cell).replace(/(?<!^\\)\|/g, "\\|")),
  );
  return [head, head.map(() => "---"), ...body].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}
