// What Word, Excel and PowerPoint files share: a zip archive of XML, with its properties in one part.
import { unzipSync } from "fflate";
import { DomUtils, parseDocument } from "htmlparser2";
import { parseTimestamp } from "../bigdata/schemas.js";
import type { Parsed } from "./document.js";

export type Element = ReturnType<typeof DomUtils.getElementsByTagName>[number];

/** The text of each part whose name fits. The archive's size has been checked. */
export function partsIn(bytes: Buffer, wanted: RegExp): Map<string, string> {
  const files = Object.entries(unzipSync(bytes, { filter: ({ name }) => wanted.test(name) }));
  return new Map(files.map(([name, content]) => [name, new TextDecoder().decode(content)]));
}

export const parseXml = (xml = ""): Element[] =>
  parseDocument(xml, { xmlMode: true }).children.filter((node): node is Element => node.type === "tag");

export const all = (name: string, within: Element | Element[]): Element[] =>
  DomUtils.getElementsByTagName(name, within);

export function propertiesOf(bytes: Buffer): Pick<Parsed, "title" | "time"> {
  const core = parseXml(partsIn(bytes, /^docProps\/core\.xml$/).get("docProps/core.xml"));
  const property = (name: string): string => DomUtils.textContent(all(name, core));
  // The text as it stands was known only from its last change on; the creation date is often a template's.
  return {
    title: property("dc:title"),
    time: parseTimestamp(property("dcterms:modified") || property("dcterms:created")),
  };
}
