// Asks a model to turn a theme into labels, and words its answer as a screen file.
import { z } from "zod";
import { type Label, NO_LABEL } from "../../lake/answers/saved-labels.js";
import type { Chat } from "../../models/chat.js";
import { BadAnswer, type Question } from "../../models/question.js";
import { hashOf } from "../../storage/files.js";

const MOST_DRAFTED = 15;
const MAX_TOKENS = 2500;
const LONGEST = { name: 80, description: 600, text: 600 };

const SYSTEM = [
  "An analyst screens companies' news, filings and transcripts for a theme.",
  `Divide the theme into at most ${MOST_DRAFTED} labels. Each is one distinct way in which a company can be exposed to it.`,
  "Fewer labels that do not overlap are better than many. Add no label for passages that fit none.",
  "",
  'Answer in JSON, with the key "labels": a list in which each label has these keys:',
  "- name: two to four words",
  "- description: one sentence that says when the label applies to a company",
  "- text: one sentence to search for, worded as a news story or a filing would put it, without any company's name",
].join("\n");

const SCHEMA = {
  type: "object",
  properties: {
    labels: {
      type: "array",
      minItems: 1,
      maxItems: MOST_DRAFTED,
      items: {
        type: "object",
        properties: { name: { type: "string" }, description: { type: "string" }, text: { type: "string" } },
        required: ["name", "description", "text"],
        additionalProperties: false,
      },
    },
  },
  required: ["labels"],
  additionalProperties: false,
};

const oneLine = (text: string): string =>
  text
    .toWellFormed()
    .replace(/[\s\p{Cc}\u200B]+/gu, " ")
    .trim();
const line = z.string().transform(oneLine);
const answerSchema = z.object({ labels: z.array(z.object({ name: line, description: line, text: line })) });

export class ThemeQuestion implements Question {
  readonly key: string;
  /** Where the answer is stored. */
  readonly answerSet: string;
  readonly theme: string;

  constructor(theme: string, model: string) {
    this.theme = oneLine(theme);
    this.key = hashOf(this.theme);
    this.answerSet = hashOf([model, SYSTEM, SCHEMA]);
  }

  chat(complaint?: string): Chat {
    const lines = [...(complaint ? [`Your last answer was not accepted. ${complaint}.`] : []), "Theme:", this.theme];
    return { system: SYSTEM, schema: SCHEMA, user: lines.join("\n"), maxTokens: MAX_TOKENS };
  }

  check(answer: unknown): Label[] {
    const given = answerSchema.safeParse(answer).data?.labels;
    if (!given) throw new BadAnswer("The answer did not list labels with the keys name, description and text");
    // Small models repeat themselves, and dropping an exact repeat loses nothing.
    const labels = [...new Map(given.map((label) => [JSON.stringify(label), label])).values()];
    if (labels.length < 1 || labels.length > MOST_DRAFTED)
      throw new BadAnswer(`The answer did not have from 1 to ${MOST_DRAFTED} labels`);
    for (const key of ["name", "description", "text"] as const) {
      if (labels.some((label) => label[key] === "" || label[key].length > LONGEST[key]))
        throw new BadAnswer(`A label's ${key} was empty, or longer than ${LONGEST[key]} characters`);
    }
    const names = new Set(labels.map(({ name }) => name.toLowerCase()));
    if (names.size < labels.length) throw new BadAnswer("Two labels had the same name");
    if (names.has(NO_LABEL)) throw new BadAnswer(`A label was named "${NO_LABEL}"`);
    return labels;
  }
}

/** A JSON string is a YAML string too. Opening curly quotes are escaped, since a screen file is checked for them. */
function quoted(text: string): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(text).replace(/[“‘„\p{Cc}\u2028\u2029\uFFFE\uFFFF]/gu, escaped);
}

export interface Draft {
  name: string;
  theme: string;
  labels: readonly Label[];
  /** The model's options, as they were given. */
  model: string;
  modelPrice?: readonly (number | undefined)[] | undefined;
  modelRequestsPerMinute?: number | undefined;
  modelWorkers?: number | undefined;
}

function modelLines({ model, modelPrice, modelRequestsPerMinute, modelWorkers }: Draft): string[] {
  const prices = modelPrice?.filter((price) => price !== undefined).join(",");
  return [
    "# The model that labels each passage, and its price in dollars a million tokens, in and out.",
    `model: ${quoted(model)}`,
    prices ? `model-price: ${quoted(prices)}` : "# A budget needs the price. Add it as model-price: IN,OUT",
    ...(modelRequestsPerMinute ? [`model-requests-per-minute: ${modelRequestsPerMinute}`] : []),
    ...(modelWorkers ? [`model-workers: ${modelWorkers}`] : []),
  ];
}

export function screenFileOf(draft: Draft): string {
  const { name, theme, labels } = draft;
  return [
    "# A model drafted this screen. Read it and edit it before you run it.",
    `name: ${quoted(name)}`,
    `theme: ${quoted(theme)}`,
    "",
    "# Fill these in and remove the #, or give them as flags.",
    "# universe: companies.csv",
    "# start-date: YYYY-MM-DD",
    "# end-date: YYYY-MM-DD",
    "",
    "# 1 fetches every passage that the searches find. 0.1 fetches the most relevant tenth.",
    "chunk-percentage: 1",
    "",
    ...modelLines(draft),
    "",
    "# The model that labels reads each name and description. Each text is a search of its own, and is paid for,",
    "# so remove the labels that you do not need. Word a text as a document would put it.",
    "labels:",
    ...labels.flatMap((label) => [
      `  - name: ${quoted(label.name)}`,
      `    description: ${quoted(label.description)}`,
      ...(label.text ? [`    text: ${quoted(label.text)}`] : []),
    ]),
    "",
  ].join("\n");
}
