// The build bundles the library into this file, so that users do not install it.
import { Type, tableFromIPC } from "@uwdata/flechette";

/** The time zones of the columns, in order, from the schema that Arrow notes in a Parquet file. */
export function zonesInSchema(base64: string): string[] {
  const { fields } = tableFromIPC(new Uint8Array(Buffer.from(base64, "base64"))).schema;
  return fields.flatMap(({ type }) => {
    const ofValues = type.typeId === Type.Dictionary ? type.dictionary : type;
    return ofValues.typeId === Type.Timestamp && ofValues.timezone ? [ofValues.timezone] : [];
  });
}
