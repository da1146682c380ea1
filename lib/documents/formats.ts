// Tells a file's format: by its first bytes where they are sure, and else by its ending.
import { isSourceFile } from "./code/languages.js";
import type { Format, Source } from "./document.js";
import { ownFormats } from "./own-readers.js";

const HTML = /^(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--[^>]*>\s*)*<(!doctype html|html|table|SEC-DOCUMENT)\b/i;

const SOURCE_CODE: Format = {
  format: "code",
  endings: { test: isSourceFile },
  load: () => import("./readers/code.js"),
};

/** A new format is one more line here, and a file that exports `read`. Office's files are zip archives. */
const FORMATS: Format[] = [
  { format: "pdf", endings: /\.pdf$/i, starts: ["%PDF-"], load: () => import("./readers/pdf.js") },
  {
    format: "zip",
    endings: /\.(zip|doc[xm]|xls[xm]|ppt[xm])$/i,
    starts: ["PK\x03\x04"],
    load: () => import("./readers/zip.js"),
  },
  { format: "email", endings: /\.msg$/i, starts: ["\xd0\xcf\x11\xe0"], load: () => import("./readers/outlook.js") },
  {
    format: "image",
    endings: /\.(png|jpe?g|tiff?)$/i,
    starts: ["\x89PNG", "\xff\xd8\xff", "II*\0", "MM\0*"],
    load: () => import("./readers/image.js"),
  },
  { format: "bddf", endings: /\.(json|jsonl|ndjson|bddf)(\.gz)?$/i, load: () => import("./readers/json.js") },
  { format: "html", endings: /\.x?html?$/i, load: () => import("./readers/text-or-html.js") },
  { format: "markdown", endings: /\.(md|markdown|[rq]md)$/i, load: () => import("./readers/markdown.js") },
  { format: "text", endings: /\.(txt|text|rst|nc|sgml)$/i, load: () => import("./readers/text-or-html.js") },
  { format: "csv", endings: /\.[ct]sv$/i, load: () => import("./readers/csv.js") },
  { format: "email", endings: /\.eml$/i, load: () => import("./readers/email.js") },
  { format: "notebook", endings: /\.ipynb$/i, load: () => import("./readers/notebook.js") },
  SOURCE_CODE,
];

export function formatOf({ name, head }: Pick<Source, "name" | "head">): Format | undefined {
  const own = ownFormats().find(({ endings }) => endings.test(name));
  if (own) return own;
  const start = head().toString("latin1");
  const byEnding =
    FORMATS.find(({ endings }) => endings.test(name)) ?? (/^#! ?\//.test(start) ? SOURCE_CODE : undefined);
  // Sites serve pages as .xls, .doc and .pdf, and without an ending.
  const isPage = (!byEnding || byEnding.starts) && HTML.test(start);
  return (
    FORMATS.find((one) => one.starts?.some((mark) => start.startsWith(mark)) || (isPage && one.format === "html")) ??
    byEnding
  );
}
