// OpenAI's strict mode refuses a schema whose names hold a quotation mark, a backslash or a line's end. Such names are
// sent in another spelling, and the answer gets the user's own back.

interface Schema {
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  anyOf?: Schema[];
  enum?: unknown[];
}

const REFUSED = /["\\\p{Cc}]/u;

export class Spelling {
  /** The schema to send. */
  readonly schema: object;
  /** The user's names, by their other spellings. */
  readonly #names = new Map<string, string>();
  readonly #original: Schema;

  constructor(schema: object) {
    this.#original = schema;
    this.schema = this.#respelt(schema);
  }

  /** The answer as it would be for the user's schema. */
  restore(answer: unknown): unknown {
    return this.#names.size === 0 ? answer : this.#restored(answer, this.#original);
  }

  #respelt(schema: Schema): Schema {
    const { properties, required, items, anyOf, enum: choices } = schema;
    const sent = { ...schema };
    if (properties) {
      const fields = Object.entries(properties).map(([name, part]) => [this.#spell(name), this.#respelt(part)]);
      sent.properties = Object.fromEntries(fields);
    }
    if (required) sent.required = required.map((name) => this.#spell(name));
    if (items) sent.items = this.#respelt(items);
    if (anyOf) sent.anyOf = anyOf.map((option) => this.#respelt(option));
    if (choices) sent.enum = choices.map((choice) => (typeof choice === "string" ? this.#spell(choice) : choice));
    return sent;
  }

  #spell(name: string): string {
    if (!REFUSED.test(name)) return name;
    const lookAlike = name
      .replace(/(^|[\s(])"/g, "$1“")
      .replaceAll('"', "”")
      .replaceAll("\\", "＼")
      .replace(/\p{Cc}/gu, " ");
    let spelling = lookAlike;
    for (let number = 2; this.#isTaken(spelling, name); number++) spelling = `${lookAlike} (${number})`;
    this.#names.set(spelling, name);
    return spelling;
  }

  #isTaken(spelling: string, name: string): boolean {
    const standsInSchema = JSON.stringify(this.#original).includes(JSON.stringify(spelling));
    return standsInSchema || (this.#names.get(spelling) ?? name) !== name;
  }

  #restored(value: unknown, schema: Schema | undefined): unknown {
    if (typeof value === "string") {
      // A quote may hold the same words, and must stay as the text has it.
      const name = this.#names.get(value);
      const options = [schema, ...(schema?.anyOf ?? [])];
      return options.some((option) => option?.enum?.includes(name)) ? name : value;
    }
    if (Array.isArray(value)) return value.map((item) => this.#restored(item, schema?.items));
    if (typeof value !== "object" || value === null) return value;
    const fields = Object.entries(value).map(([spelling, part]) => {
      const name = this.#names.get(spelling) ?? spelling;
      return [name, this.#restored(part, schema?.properties?.[name])];
    });
    return Object.fromEntries(fields);
  }
}

const spellings = new WeakMap<object, Spelling>();

/** All the questions of an answer set share one schema, so it is respelt once. */
export function spellingOf(schema: object): Spelling {
  const spelling = spellings.get(schema) ?? new Spelling(schema);
  spellings.set(schema, spelling);
  return spelling;
}
