import type { Detection } from "../lib/bigdata/schemas.js";
import { filerOf, kindOf, sourceOf } from "./kinds.js";
import { ASIDES, BACKGROUND, THEMES } from "./prose.js";
import { choose, mix, mixText, unit } from "./random.js";
import type { Passage, Story, World } from "./world.js";

const themeOf = (story: Story) => choose(THEMES, story.n, 2);
const isGood = (story: Story): boolean => unit(story.n, 3) < 0.45;
const wordingOf = (story: Story) => themeOf(story)[isGood(story) ? "good" : "bad"];

export const topicOf = (story: Story): string => themeOf(story).topic;

export const sentimentOf = ({ n, story }: Passage): number => ((isGood(story) ? 1 : -1) * (5 + (mix(n, 4) % 80))) / 100;

export const documentIdOf = (world: World, { n }: Story): string =>
  [mix(n, world.seed), mix(n, 5), mix(n, 6), n]
    .map((part) => part.toString(16).toUpperCase().padStart(8, "0"))
    .join("");

export function storyWithId(world: World, id: string): Story | undefined {
  const story = world.stories[Number.parseInt(id.slice(24), 16)];
  return story && documentIdOf(world, story) === id ? story : undefined;
}

/** Every text matches every chunk. Chunks on its theme rank higher, and some companies rank a little higher always. */
export function rankerFor(text: string): (passage: Passage) => number {
  const asked = text.toLowerCase().match(/\p{L}+/gu) ?? [];
  const fit = new Map(
    THEMES.map((theme) => [theme, asked.filter((word) => theme.words.split(" ").includes(word)).length]),
  );
  const salt = mixText(text);
  return ({ n, story }) => {
    const onTheme = (fit.get(themeOf(story)) ?? 0) / (asked.length || 1);
    return 0.05 + 0.3 * onTheme + 0.45 * unit(n, 7) ** 3 + 0.08 * unit(story.lead, 8) + 0.05 * unit(n, salt);
  };
}

export function headlineOf(world: World, story: Story): string {
  return story.planted?.headline ?? wordingOf(story)[0].replace("@", world.companies[story.lead]?.name ?? "");
}

export function textOf(world: World, { n, story, named }: Passage): { text: string; detections: Detection[] } {
  const detections: Detection[] = [];
  let text = story.planted?.text === undefined ? "" : `${story.planted.text} `;
  const write = (template: string, salt: number, company?: number): void => {
    const { id = `P${String(mix(n, salt) % 900).padStart(5, "0")}`, name = "" } = world.companies[company ?? -1] ?? {};
    const sentence = template.replace("#", String(3 + (mix(n, salt) % 25)));
    // A sentence without a company is tagged with something else, as the service tags places and products too.
    const start = text.length + Math.max(0, sentence.indexOf("@"));
    detections.push({ id, start, end: start + (name.length || sentence.indexOf(" ", 5)), type: "entity" });
    text += `${sentence.replace("@", name).replace("..", ".")} `;
  };
  if (story.planted?.text && /@(?!\w)/.test(story.planted.text)) {
    text = "";
    write(story.planted.text, 0, named[0]);
    return { text: text.trimEnd(), detections };
  }
  named.forEach((company, index) => {
    write(choose(index === 0 ? wordingOf(story).slice(1) : ASIDES, n, index), index, company);
  });
  for (let line = 0; line < 3 + (n % 4); line++)
    write(BACKGROUND[(mix(n) + 3 * line) % BACKGROUND.length] ?? "", 10 + line);
  detections.push({ id: topicOf(story), start: 0, end: text.indexOf(".") + 1, type: "topic" });
  return { text: text.trimEnd(), detections: detections.reverse() };
}

export function renderStory(world: World, story: Story, extended: boolean) {
  const { id, name, rank } = sourceOf(story);
  const { type, subtype } = kindOf(story);
  const filed = extended && filerOf(story) !== undefined;
  return {
    id: documentIdOf(world, story),
    headline: headlineOf(world, story),
    // The service sends no zone.
    timestamp: new Date(story.time).toISOString().replace(/(\.000)?Z$/, ""),
    source: { id, name, rank },
    document_type: type,
    ...(subtype && { document_subtype: subtype }),
    ...(type === "NEWS" && { url: `https://news.example/${story.n}` }),
    ...(filed && { reporting_entity: world.companies[story.lead]?.id }),
  };
}

/** The whole document: its chunks, with other paragraphs between them. */
export function renderWhole(world: World, story: Story) {
  const { source, url, headline } = renderStory(world, story, false);
  const body = story.passages.flatMap((passage) => [
    { type: "TEXT", text: choose(BACKGROUND, passage.n, 9).replace("#", "12") },
    { type: "TEXT", text: textOf(world, passage).text },
  ]);
  return { document: { source, metadata: { url } }, content: { title: { text: headline }, body } };
}
