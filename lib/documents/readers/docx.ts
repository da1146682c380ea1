import { DomUtils } from "htmlparser2";
import mammoth from "mammoth";
import { type Block, type Reader, tidy } from "../document.js";
import { all, parseXml, partsIn, propertiesOf } from "../office.js";
import { parseHtml } from "./html.js";

export const read: Reader = async function* (source) {
  const buffer = source.bytes();
  const furniture = [...partsIn(buffer, /^word\/(header|footer)\d*\.xml$/)].map(([name, xml]): Block => {
    const paragraphs = all("w:p", parseXml(xml)).map((paragraph) => DomUtils.textContent(all("w:t", paragraph)));
    return { type: name.includes("header") ? "header" : "footer", text: tidy(paragraphs.join(" ")) };
  });
  const convertImage = mammoth.images.imgElement(async () => ({ src: "" }));
  const { value } = await mammoth.convertToHtml(
    { buffer },
    { convertImage, styleMap: ["p[style-name='Title'] => h1:fresh"] },
  );
  yield { ...propertiesOf(buffer), blocks: [...parseHtml(value).blocks, ...furniture] };
};
