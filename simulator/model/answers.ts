// What the stand-in model says. It understands nothing: it counts the words that a passage shares with each label.
import { choose, mixText } from "../random.js";

export interface Prompt {
  system: string;
  user: string;
  schema: Schema;
}

export interface Schema {
  type?: string | string[];
  enum?: unknown[];
  anyOf?: Schema[];
  properties?: Record<string, Schema>;
  items?: Schema;
}

const SHORTEST_WORD = 5;
const stemsOf = (text: string): Set<string> =>
  new Set(
    (text.toLowerCase().match(/\p{L}+/gu) ?? [])
      .filter((word) => word.length >= SHORTEST_WORD)
      .map((word) => word.slice(0, 6)),
  );

export const passageIn = ({ user }: Prompt): string => user.split("\n").at(-1) ?? "";

export function answerTo(prompt: Prompt): unknown {
  return prompt.schema.properties?.label?.enum ? labelFor(prompt) : valueFor(prompt.schema, "", prompt);
}

function labelFor(prompt: Prompt): object {
  const names = prompt.schema.properties?.label?.enum ?? [];
  const lines = prompt.system.split("\n");
  const sentences = passageIn(prompt).split(/(?<=[.!?]) /);
  const own = sentences.filter((sentence) => sentence.includes("[SUBJECT]"));
  let best = { quote: null as string | null, label: "none" as unknown, shared: [] as string[] };
  for (const label of names.filter((name) => name !== "none")) {
    // The instructions list the labels in the schema's order.
    const stems = stemsOf(lines.filter((line) => line.startsWith("- "))[names.indexOf(label)] ?? "");
    for (const quote of own.length > 0 ? own : sentences) {
      const shared = (quote.match(/\p{L}+/gu) ?? []).filter((word) => stems.has(word.toLowerCase().slice(0, 6)));
      if (shared.length > best.shared.length) best = { quote, label, shared };
    }
  }
  const { quote, label, shared } = best;
  const reason = quote
    ? `What is said of [SUBJECT] has the label's words: ${shared.join(", ")}.`
    : "No label's words are there.";
  return { quote, reason, label };
}

/** Any value that fits the schema. */
function valueFor(schema: Schema, key: string, prompt: Prompt): unknown {
  const pick = <T>(options: readonly T[]): T => choose(options, mixText(prompt.user), mixText(key));
  if (schema.anyOf) return valueFor(schema.anyOf[0] ?? {}, key, prompt);
  if (schema.enum) return pick(schema.enum);
  switch ([schema.type].flat()[0]) {
    case "object": {
      const properties = Object.entries(schema.properties ?? {});
      return Object.fromEntries(properties.map(([name, part]) => [name, valueFor(part, name, prompt)]));
    }
    case "array":
      return [valueFor(schema.items ?? {}, key, prompt)];
    case "boolean":
      return pick([true, false]);
    case "number":
    case "integer":
      return Number(/\d+/.exec(passageIn(prompt))?.[0] ?? 0);
    default:
      return passageIn(prompt).split(" ").slice(0, 8).join(" ");
  }
}
