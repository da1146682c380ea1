// Which SQL a sealed query may be, by the tree that DuckDB's own parser makes of it.
import { z } from "zod";
import { TABLE_NAMES } from "../tables/columns.js";

/** The others read files, show settings or have effects. */
const TABLE_FUNCTIONS = ["unnest", "range", "generate_series", "json_each", "json_tree"];
const REVEALING = /^(current_setting|getenv|getvariable|write_log|json_serialize_\w+|pg_\w+|get_block_size)$/;
const CATALOG = ["information_schema.tables", "information_schema.columns"];

const parsedSchema = z.object({
  error: z.boolean(),
  error_type: z.string().optional(),
  error_message: z.string().optional(),
  statements: z.array(z.unknown()).default([]),
});

const nodeSchema = z.object({
  type: z.unknown().optional(),
  catalog_name: z.string().default(""),
  schema_name: z.string().default(""),
  table_name: z.string().default(""),
  function_name: z.string().default(""),
  function: z.object({ function_name: z.string() }).optional(),
  cte_map: z.object({ map: z.array(z.object({ key: z.string() })) }).optional(),
});

/** Throws unless it is one SELECT over the lake's tables. */
export function checkSelect(parsed: unknown): void {
  const { error, error_type, error_message, statements } = parsedSchema.parse(parsed);
  if (error && error_type === "parser") throw new Error(`It is not valid SQL: ${error_message}`);
  if (error || statements.length !== 1)
    throw new Error(
      "Only one SELECT is allowed. Nothing can be written or set, and a PIVOT must list its values with IN.",
    );
  checkNode(statements[0], TABLE_NAMES);
}

/** `tables` has the names that a WITH around it has added. */
function checkNode(value: unknown, tables: readonly string[]): void {
  if (typeof value !== "object" || value === null) return;
  const node = Array.isArray(value) ? undefined : nodeSchema.parse(value);
  const known = [...tables, ...(node?.cte_map?.map.map(({ key }) => key.toLowerCase()) ?? [])];
  const refuse = (name: string): never => {
    throw new Error(`${name} is not allowed. Only the lake's tables can be read: ${TABLE_NAMES.join(", ")}.`);
  };
  if (node?.type === "BASE_TABLE") {
    const name = [node.catalog_name, node.schema_name, node.table_name].filter(Boolean).join(".").toLowerCase();
    // DuckDB takes an unknown name with a dot for a file's, and has views of its own without a schema.
    const isOwn = known.includes(name) && /^(?!duckdb_|pg_|sqlite_|pragma_)[^./\\]+$/.test(name);
    if (!isOwn && !CATALOG.includes(name)) refuse(name);
  }
  const tableFunction = node?.type === "TABLE_FUNCTION" ? (node.function?.function_name ?? "") : undefined;
  if (tableFunction !== undefined && !TABLE_FUNCTIONS.includes(tableFunction.toLowerCase()))
    refuse(`${tableFunction}()`);
  if (node && REVEALING.test(node.function_name.toLowerCase())) refuse(`${node.function_name}()`);
  for (const child of Object.values(value)) checkNode(child, known);
}
