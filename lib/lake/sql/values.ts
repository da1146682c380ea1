import {
  DuckDBDecimalValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  type DuckDBValueConverter,
  type Json,
  JsonDuckDBValueConverter,
} from "@duckdb/node-api";

/** DuckDB's values as JSON: numbers as numbers where that is exact, and times in ISO 8601 UTC on any host. */
export const plainValue: DuckDBValueConverter<Json> = (value, type, converter) => {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof DuckDBDecimalValue) return value.toDouble();
  if ((value instanceof DuckDBTimestampTZValue || value instanceof DuckDBTimestampValue) && value.isFinite) {
    return new Date(Number(value.micros / 1000n)).toISOString().replace(".000Z", "Z");
  }
  return JsonDuckDBValueConverter(value, type, converter);
};
