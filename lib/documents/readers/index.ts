import { createReadStream, readFileSync, statSync } from "node:fs";
import type { Reader, Source } from "../document.js";
import { MAX_FILE_BYTES, tooLarge } from "../limits.js";

/** A new format is one more line here, and a file that exports `read`. */
const FORMATS: { format: string; endings: RegExp; load(): Promise<{ read: Reader }> }[] = [
  { format: "bddf", endings: /\.(json|jsonl|ndjson|bddf)(\.gz)?$/i, load: () => import("./bddf.js") },
  { format: "pdf", endings: /\.pdf$/i, load: () => import("./pdf.js") },
  { format: "html", endings: /\.x?html?$/i, load: () => import("./text-or-html.js") },
  { format: "markdown", endings: /\.(md|markdown)$/i, load: () => import("./markdown.js") },
  { format: "text", endings: /\.(txt|text|nc|sgml)$/i, load: () => import("./text-or-html.js") },
  { format: "docx", endings: /\.docx$/i, load: () => import("./docx.js") },
  { format: "email", endings: /\.eml$/i, load: loadEmailReader },
];

export const formatFor = (name: string) => FORMATS.find(({ endings }) => endings.test(name));

export const UNKNOWN_FORMAT = "Its format is not known. Save it as PDF, DOCX, HTML, Markdown, text, EML or BDDF.";

/** An attachment can be of any format, an e-mail included. */
async function loadEmailReader(): Promise<{ read: Reader }> {
  const { readEmail } = await import("./email.js");
  const readerFor = async (name: string): Promise<{ format: string; read: Reader }> => {
    const found = formatFor(name);
    if (!found) throw new Error(UNKNOWN_FORMAT);
    return { format: found.format, ...(await found.load()) };
  };
  return { read: (source) => readEmail(source, readerFor) };
}

export function fileSource(path: string): Source {
  return {
    name: path,
    bytes() {
      if (statSync(path).size > MAX_FILE_BYTES) throw tooLarge("It", MAX_FILE_BYTES);
      return readFileSync(path);
    },
    stream: () => createReadStream(path),
  };
}
