import { unzipSync } from "fflate";
import mammoth from "mammoth";
import { parseTimestamp } from "../../bigdata/schemas.js";
import type { Block, Reader } from "../document.js";
import { MAX_UNPACKED_BYTES, tooLarge } from "../limits.js";
import { parseHtml } from "./html.js";

export const read: Reader = async function* (source) {
  const buffer = source.bytes();
  if (buffer.toString("hex", 0, 4) === "d0cf11e0")
    throw new Error("It is encrypted, or an old Word file. Save it as DOCX without a password.");
  let size = 0;
  const parts = Object.entries(
    unzipSync(buffer, {
      filter({ name, originalSize }) {
        size += originalSize;
        if (size > MAX_UNPACKED_BYTES) throw tooLarge("Unpacked, it", MAX_UNPACKED_BYTES);
        return /^(docProps\/core|word\/(header|footer)\d*)\.xml$/.test(name);
      },
    }),
  ).map(([name, bytes]) => ({ name, xml: new TextDecoder().decode(bytes) }));

  const textOf = (xml = ""): string =>
    parseHtml(xml)
      .blocks.map((block) => ("text" in block ? block.text : ""))
      .join(" ");
  const core = parts.find(({ name }) => name.startsWith("docProps"))?.xml ?? "";
  const property = (name: string): string => textOf(new RegExp(`<${name}\\b[^>]*>([^<]*)`).exec(core)?.[1]);
  const furniture = parts.flatMap(({ name, xml }): Block[] => {
    const type = /header|footer/.exec(name)?.[0] as "header" | "footer" | undefined;
    return type
      ? [
          {
            type,
            text: textOf((xml.match(/(?<=<w:t(?: [^>]*)?>)[^<]*|<\/w:p>/g) ?? []).join("").replaceAll("</w:p>", " ")),
          },
        ]
      : [];
  });
  const convertImage = mammoth.images.imgElement(async () => ({ src: "" }));
  const { value } = await mammoth.convertToHtml(
    { buffer },
    { convertImage, styleMap: ["p[style-name='Title'] => h1:fresh"] },
  );
  // The text as it stands was known only from its last change on; the creation date is often a template's.
  const time = parseTimestamp(property("dcterms:modified") || property("dcterms:created"));
  yield { title: property("dc:title"), time, blocks: [...parseHtml(value).blocks, ...furniture] };
};
