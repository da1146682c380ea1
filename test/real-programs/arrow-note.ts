import { tableFromArrays, tableToIPC, timestamp } from "@uwdata/flechette";

/** DuckDB's option that notes a time zone in a Parquet file, as Arrow does. */
export function arrowZone(zone) {
  const table = tableFromArrays({ Date: [] }, { types: { Date: timestamp(undefined, zone) } });
  return `KV_METADATA {'ARROW:schema': '${Buffer.from(tableToIPC(table, {})).toString("base64")}'}`;
}
