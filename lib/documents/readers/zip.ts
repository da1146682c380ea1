// A zip archive: one of Office's files, or else a folder of documents.
import { unzipSync } from "fflate";
import type { Reader, Source } from "../document.js";
import { readInnerFile } from "../inner-files.js";
import { MAX_MEMBERS, MAX_UNPACKED_BYTES, tooLarge, UNKNOWN_FORMAT } from "../limits.js";
import { ADOBE_RENDITION } from "../parsers/parser.js";

const OFFICE = [
  { type: "docx", part: /^word\/document\d?\.xml$/, load: () => import("./docx.js") },
  { type: "xlsx", part: /^xl\/workbook\.xml$/, load: () => import("./xlsx.js") },
  { type: "pptx", part: /^ppt\/presentation\.xml$/, load: () => import("./pptx.js") },
];
const OTHER_PACKAGE = /^(mimetype|\[Content_Types\]\.xml)$/;
const LITTER = /(^|\/)(\.[^./]|~\$|__MACOSX\/|Thumbs\.db$|desktop\.ini$)|\/$/;

export const read: Reader = async function* (given) {
  const source = { ...given, unpacked: given.unpacked ?? { bytes: 0, members: 0 } };
  const bytes = source.bytes();
  if (bytes.toString("latin1", 0, 2) === "PK" && (bytes[6] ?? 0) & 1)
    throw new Error("It is an encrypted archive. Unpack it.");
  const names = namesIn(bytes, source.unpacked);
  const office = OFFICE.find(({ part }) => names.some((name) => part.test(name)));
  if (office) {
    for await (const item of (await office.load()).read(source)) yield { ...item, type: office.type };
    return;
  }
  if (names.some((name) => OTHER_PACKAGE.test(name))) throw new Error(UNKNOWN_FORMAT);
  const isWanted = ({ name }: { name: string }): boolean => !LITTER.test(name) && !ADOBE_RENDITION.test(name);
  // Members stay in memory, so their names never become paths.
  const members = Object.entries(unzipSync(bytes, { filter: isWanted }));
  for (const [name, content] of members) {
    const part = { name, bytes: Buffer.from(content.buffer, content.byteOffset, content.length), called: "Member" };
    // Adobe gives every result this name, so the archive's own says more.
    const isAdobes = members.length === 1 && name === "structuredData.json";
    for await (const item of readInnerFile(source, part)) yield isAdobes ? { ...item, partName: undefined } : item;
  }
};

/** Checks the limits before anything is unpacked. A member never unpacks to more than it declares. */
function namesIn(bytes: Buffer, total: NonNullable<Source["unpacked"]>): string[] {
  const names: string[] = [];
  unzipSync(bytes, {
    filter({ name, size, originalSize }) {
      total.bytes += Math.max(size, originalSize);
      if (total.bytes > MAX_UNPACKED_BYTES) throw tooLarge("Unpacked, it", MAX_UNPACKED_BYTES);
      if (++total.members > MAX_MEMBERS) throw new Error(`It holds over ${MAX_MEMBERS} files. Unpack it.`);
      names.push(name);
      return false;
    },
  });
  return names;
}
