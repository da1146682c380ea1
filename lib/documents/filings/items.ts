// Makes sections of a filing's Parts and Items, which are only bold paragraphs, or rows of a table.
import { type Block, textOf } from "../document.js";

const ITEM =
  /^(?:part (?<part>[IV]+)\b[\s.,:—–-]*)?items? ?(?<number>\d{1,2}(?:\.\d\d| ?\(?[A-K]\)?(?![\p{L}]))?)(?<mark>[.:]| ?[—–-])? ?(?<title>.*)$/iu;
const PART = /^PART ([IV]+)\b(?:[\s.:—–-]+[\p{L} ,-]{0,60})?\.?$/iu;
const SIGNATURES = /^signatures?$/i;
const LONGEST_TITLE = 220;
/** A table of contents has at least this many Items in a row, with next to nothing between them. */
const FEWEST_LISTED = 3;
const LISTED_WITHIN = 200;
const LEVELS = { part: 1, item: 2, other: 3 };

/** What a reader knows of a paragraph's look. */
export interface Look {
  /** The bold or underlined words at its start. */
  lead: string;
  isLink: boolean;
}

export type Looks = ReadonlyMap<Block, Look>;

interface Item {
  index: number;
  /** Such as `II 1A`. */
  key: string;
  heading: string;
  /** Text that runs on in the heading's paragraph. */
  rest: string;
}

/** Whether Items stand out as they do in a filing. */
export function hasItems(blocks: readonly Block[], looks: Looks): boolean {
  return blocks.filter((block) => ITEM.test(looks.get(block)?.lead ?? "")).length >= 2;
}

export function withItems(given: readonly Block[], looks: Looks): Block[] {
  const blocks = given.flatMap(outOfTable);
  const items = new Map(outsideContents(findItems(blocks, looks), blocks).map((item) => [item.index, item]));
  if (items.size === 0) return [...given];
  const firstItem = Math.min(...items.keys());
  let current = { item: "", part: "" };
  let skipped = -1;
  return blocks.flatMap((block, index): Block[] => {
    const { page } = block;
    const item = items.get(index);
    const part = isRunningText(block) ? PART.exec(textOf(block))?.[1]?.toUpperCase() : undefined;
    // Some filings repeat the Part and the Item at the top of each page.
    const isRepeat = item ? item.key === current.item && !item.rest : part !== undefined && part === current.part;
    if (index === skipped) return [];
    if (isRepeat) return [{ type: "header", text: textOf(block), page }];
    if (part && index >= firstItem - 3 && !looks.get(block)?.isLink) {
      current = { item: "", part };
      return [{ type: "heading", level: LEVELS.part, text: textOf(block), page }];
    }
    if (item) {
      current = { ...current, item: item.key };
      const title = items.has(index + 1) ? undefined : titleAfter(item, blocks[index + 1]);
      if (title) skipped = index + 1;
      const heading: Block = {
        type: "heading",
        level: LEVELS.item,
        text: [item.heading, title].filter(Boolean).join(" "),
        page,
      };
      return item.rest ? [heading, { type: "paragraph", text: item.rest, page }] : [heading];
    }
    if (index > firstItem && isRunningText(block) && SIGNATURES.test(textOf(block)))
      return [{ type: "heading", level: LEVELS.part, text: textOf(block), page }];
    return [block.type === "heading" ? { ...block, level: Math.min(6, block.level + LEVELS.other - 1) } : block];
  });
}

const isRunningText = ({ type }: Block): boolean => type === "paragraph" || type === "heading";

/** An Item's number and title often stand in two cells, with the Item's text in further rows. */
function outOfTable(block: Block): Block[] {
  if (block.type !== "table") return [block];
  const lines = block.rows.map((cells) => [...new Set(cells.filter(Boolean))].join(" "));
  const items = lines.filter((line) => ITEM.test(line));
  const isContents = items.length >= FEWEST_LISTED || items.some((line) => / \d{1,3}$/.test(line));
  const startsWithItem = lines.slice(0, 2).some((line) => ITEM.test(line));
  if (isContents || !startsWithItem || block.rows.some((cells) => new Set(cells.filter(Boolean)).size > 3))
    return [block];
  return lines.map((text) => ({ type: "paragraph", text, page: block.page }));
}

function findItems(blocks: readonly Block[], looks: Looks): Item[] {
  let part = "";
  return blocks.flatMap((block, index) => {
    if (!isRunningText(block) || looks.get(block)?.isLink) return [];
    const text = textOf(block);
    part = PART.exec(text)?.[1]?.toUpperCase() ?? part;
    const { number, mark, title = "", part: own } = ITEM.exec(text)?.groups ?? {};
    // "Item 7 of this report says more" is a sentence.
    if (
      number === undefined ||
      (/^[\p{Ll},)]/u.test(title) && !/^and \d/.test(title)) ||
      (!mark && /^[\d("“]/.test(title))
    )
      return [];
    part = own?.toUpperCase() ?? part;
    const heading = headingIn(text, title, looks.get(block)?.lead ?? "");
    const key = `${part} ${number.replace(/[ ()]/g, "").toUpperCase()}`;
    return heading ? [{ index, key, heading, rest: text.slice(heading.length).replace(/^[\s.:—–-]+/, "") }] : [];
  });
}

/** Where the text runs on, the heading is what is bold, or else the capitals or the first sentence. */
function headingIn(text: string, title: string, lead: string): string | undefined {
  const start = text.length - title.length;
  if (lead.length > start && lead.length <= LONGEST_TITLE && text.startsWith(lead) && text.length > lead.length + 40)
    return lead;
  if (text.length <= LONGEST_TITLE) return text;
  const words = /^[^\p{Ll}]{5,200}(?= \p{Lu}\p{Ll})|^[^.]{5,120}\.(?= )/u.exec(title)?.[0];
  return words && text.slice(0, start) + words;
}

function titleAfter({ heading, rest }: Item, next: Block | undefined): string | undefined {
  const isBare = !rest && !ITEM.exec(heading)?.groups?.title;
  const text = next && isRunningText(next) ? textOf(next) : "";
  return isBare && text.length < 150 && !/^(none|not applicable)/i.test(text) ? text : undefined;
}

/** Leaves out runs of Items that have no text, and all come again. */
function outsideContents(items: readonly Item[], blocks: readonly Block[]): Item[] {
  const numberOf = ({ key }: Item): string => key.split(" ")[1] ?? "";
  const isListed = items.map((item, place) => {
    const between = blocks.slice(item.index + 1, items[place + 1]?.index ?? item.index + 5);
    const isEmpty = between.length < 12 && between.map(textOf).join("").length < LISTED_WITHIN;
    return { isEmpty, comesAgain: items.slice(place + 1).some((later) => numberOf(later) === numberOf(item)) };
  });
  let end = 0;
  while (isListed[end]?.comesAgain && (isListed[end]?.isEmpty || (isListed[end + 1]?.isEmpty && end > 0))) end++;
  // The last entry is followed by whatever comes before the first Item, and that Item then starts the numbers again.
  const startsAgain = (place: number): boolean =>
    items[0] !== undefined && items[place] !== undefined && numberOf(items[place]) === numberOf(items[0]);
  const restart = [end, end + 1, end + 2, end - 1].find((place) => place >= FEWEST_LISTED && startsAgain(place));
  return items.slice(restart ?? (end >= FEWEST_LISTED ? end : 0));
}
