// Reads the user's JSON Schema. What it cannot honour it refuses by name, since a keyword that was ignored would mislead.
import { z } from "zod";
import { InputError } from "../../basics/errors.js";
import { type Rule, ruleSchema, type ScalarType, TYPES } from "./rules.js";

export const MOST_LEVELS = 5;
export const MOST_VALUES = 200;
const MOST_REFERENCES = 20;

interface Common {
  description?: string | undefined;
  isNullable: boolean;
}

export type Shape = Common &
  (
    | { kind: "object"; fields: [name: string, shape: Shape][] }
    | { kind: "list"; item: Shape }
    /** It must meet one of the rules. */
    | { kind: "value"; rules: Rule[] }
  );

type Node = Record<string, unknown>;

/** These say nothing about what is valid. A default would be a guess, so it is never used. */
const NOTES = "$schema $id $comment $defs definitions title description default examples deprecated readOnly writeOnly";
const STRUCTURE = "type properties required additionalProperties items $ref anyOf";
const IS_NOTE = new Set(NOTES.split(" "));
const IS_KNOWN = new Set([...IS_NOTE, ...STRUCTURE.split(" "), ...Object.keys(ruleSchema.shape)]);

const isNode = (value: unknown): value is Node => typeof value === "object" && value !== null && !Array.isArray(value);
const typesSchema = z.array(z.enum([...TYPES, "object", "array", "null"]));

/** A step of a JSON Pointer. */
export const stepOf = (name: string): string => `/${name.replaceAll("~", "~0").replaceAll("/", "~1")}`;

/** `what` names the schema in errors. */
export function shapeOf(schema: unknown, what = "The schema"): Shape {
  const shape = new SchemaReader(schema, what).read(schema, "#", 1, []);
  if (shape.kind === "object") return { ...shape, isNullable: false };
  throw new InputError(`${what} must describe an object at its top. Put this under "properties", with a name.`);
}

class SchemaReader {
  #values = 0;

  constructor(
    private readonly root: unknown,
    private readonly what: string,
  ) {}

  #refuse(place: string, problem: string): never {
    throw new InputError(`${this.what}, at ${place}: ${problem}`);
  }

  /** `within` are the references that led here. */
  read(node: unknown, place: string, level: number, within: readonly string[]): Shape {
    if (!isNode(node)) this.#refuse(place, 'this should be an object, such as {"type": "string"}.');
    const unknown = Object.keys(node).find((keyword) => !IS_KNOWN.has(keyword));
    if (unknown !== undefined) {
      const next = 'Remove it, or say it in a "description". Fields go under "properties".';
      this.#refuse(place, `the keyword ${JSON.stringify(unknown)} is not supported. ${next}`);
    }
    const shape = this.#read(node, place, level, within);
    return typeof node.description === "string" ? { ...shape, description: node.description } : shape;
  }

  #read(node: Node, place: string, level: number, within: readonly string[]): Shape {
    for (const keyword of ["$ref", "anyOf"].filter((name) => name in node)) {
      const beside = Object.keys(node).find((other) => other !== keyword && !IS_NOTE.has(other));
      if (beside) this.#refuse(place, `the keyword "${beside}" is not supported beside "${keyword}". Move it inside.`);
    }
    if ("$ref" in node) return this.#reference(String(node.$ref), place, level, within);
    if ("anyOf" in node) return this.#union(node.anyOf, place, level, within);

    const listed = typesSchema.safeParse([node.type ?? impliedTypes(node)].flat()).data;
    const types = listed?.filter((type) => type !== "null") ?? [];
    if (types.length === 0) this.#refuse(place, `give it a "type": ${TYPES.join(", ")}, object or array.`);
    const isNullable = listed?.includes("null") ?? false;
    const isContainer = types.includes("object") || types.includes("array");
    if (!isContainer) return { kind: "value", isNullable, rules: this.#rules(node, types as ScalarType[], place) };

    if (types.length > 1) this.#refuse(place, 'a "type" can join an object or an array only with null. Choose one.');
    const misplaced = Object.keys(ruleSchema.shape).find((keyword) => keyword in node);
    if (misplaced) this.#refuse(place, `the keyword "${misplaced}" is not supported on an ${types[0]}. Remove it.`);
    if (level > MOST_LEVELS) this.#refuse(place, `objects and arrays nest more than ${MOST_LEVELS} deep. Flatten it.`);
    if (types[0] === "object") return { kind: "object", isNullable, fields: this.#fields(node, place, level, within) };
    if (!isNode(node.items)) this.#refuse(place, 'an array needs "items", with one schema for all of them.');
    return { kind: "list", isNullable, item: this.read(node.items, `${place}/items`, level + 1, within) };
  }

  #fields(node: Node, place: string, level: number, within: readonly string[]): [string, Shape][] {
    const { properties, additionalProperties: others, required } = node;
    if (isNode(others) && Object.keys(others).length > 0)
      this.#refuse(
        place,
        'the keyword "additionalProperties" is not supported with a schema. Use an array of objects.',
      );
    if (!isNode(properties) || Object.keys(properties).length === 0)
      this.#refuse(place, 'an object needs "properties", with at least one.');
    const absent = Array.isArray(required) ? required.find((name) => !Object.hasOwn(properties, name)) : undefined;
    if (absent !== undefined) this.#refuse(place, `${JSON.stringify(absent)} is required, but not among "properties".`);
    return Object.entries(properties).map(([name, part]) => [
      name,
      this.read(part, `${place}/properties${stepOf(name)}`, level + 1, within),
    ]);
  }

  #rules(node: Node, types: ScalarType[], place: string): Rule[] {
    if (++this.#values > MOST_VALUES) this.#refuse(place, `the schema has over ${MOST_VALUES} values. Split it.`);
    const { data: rule, error } = ruleSchema.safeParse(node);
    const [issue] = error?.issues ?? [];
    if (!rule) this.#refuse(place, `the keyword "${String(issue?.path[0])}" ${issue?.message}.`);
    const choices = (rule.const === undefined ? rule.enum : [rule.const])?.filter((choice) => choice !== null);
    const rules = types.map((type) => ({
      ...rule,
      type,
      choices: choices?.filter((choice) => isOfType(choice, type)),
    }));
    const usable = rules.filter((one) => one.choices?.length !== 0);
    if (usable.length === 0) this.#refuse(place, 'no value of its "enum" or "const" has its "type". Mend one of them.');
    return usable;
  }

  #reference(target: string, place: string, level: number, within: readonly string[]): Shape {
    if (!/^#(\/|$)/.test(target))
      this.#refuse(
        place,
        'the keyword "$ref" is supported only within the file, as "#/$defs/Name". Copy that part in.',
      );
    if (within.includes(target) || within.length > MOST_REFERENCES)
      this.#refuse(place, 'the keyword "$ref" is not supported for a schema that holds itself. Write out its levels.');
    let node = this.root;
    for (const step of target.split("/").slice(1)) {
      const name = step.replaceAll("~1", "/").replaceAll("~0", "~");
      const holder = Object(node) as Node;
      const key = Object.keys(holder).find((key) => key === name || encodeURIComponent(key) === name);
      if (key === undefined) this.#refuse(place, `"$ref" names ${target}, which is not in the file. Add it.`);
      node = holder[key];
    }
    return this.read(node, target, level, [...within, target]);
  }

  #union(branches: unknown, place: string, level: number, within: readonly string[]): Shape {
    if (!Array.isArray(branches)) this.#refuse(place, '"anyOf" should be a list of schemas.');
    const shapes = branches.flatMap((branch, index) =>
      isNode(branch) && branch.type === "null" ? [] : [this.read(branch, `${place}/anyOf/${index}`, level, within)],
    );
    const isNullable = shapes.length < branches.length || shapes.some((shape) => shape.isNullable);
    const [first] = shapes;
    if (first && shapes.length === 1) return { ...first, isNullable };
    if (!first || shapes.some(({ kind }) => kind !== "value"))
      this.#refuse(place, 'the keyword "anyOf" is supported for plain values, or for one schema and null. Choose one.');
    return { kind: "value", isNullable, rules: shapes.flatMap((shape) => (shape.kind === "value" ? shape.rules : [])) };
  }
}

const isOfType = (choice: unknown, type: ScalarType): boolean =>
  type === "integer" ? Number.isInteger(choice) : typeof choice === type;

function impliedTypes(node: Node): string[] {
  if ("properties" in node) return ["object"];
  if ("items" in node) return ["array"];
  const choices = "const" in node ? [node.const] : Array.isArray(node.enum) ? node.enum : [];
  return [...new Set(choices.map((choice) => (choice === null ? "null" : typeof choice)))];
}
