// A screen's files in the published tables.
import type { StoredFile } from "../../storage/storage.js";
import type { ScreenFolder } from "../screens.js";
import { type Engine, parquetFiles } from "../sql/engine.js";
import { localFile, localFiles, storeFile } from "../sql/local-files.js";
import { type Table, writeParquet } from "./columns.js";

type Screen = Pick<ScreenFolder, "lake" | "name">;

export const partKey = ({ name }: Screen, table: Table, part: string): string => `${table}/${name}/${part}.parquet`;

/** By the part's name, in order. */
export async function partsIn({ lake, name }: Screen, table: Table): Promise<Map<string, StoredFile>> {
  const files = (await lake.files.list(`${table}/${name}`)).filter((file) => /.\.parquet$/.test(file.name));
  return new Map(files.map((file) => [file.name.slice(0, -".parquet".length), file]));
}

/** Any other part of a monthly table was put there by someone else. */
export const isMonth = (part: string): boolean => /^\d{4}-(0[1-9]|1[0-2])$/.test(part);

export const partNames = async (screen: Screen, table: Table): Promise<string[]> => [
  ...(await partsIn(screen, table)).keys(),
];

export const monthNames = async (screen: Screen, table: Table): Promise<string[]> =>
  (await partNames(screen, table)).filter(isMonth);

/** A path that the engine can read, or nothing if there is no such part. */
export function partPath(engine: Engine, screen: Screen, table: Table, part: string): Promise<string | undefined> {
  return localFile(engine, screen.lake, partKey(screen, table, part));
}

export async function partPaths(engine: Engine, screen: Screen, table: Table): Promise<string[]> {
  const keys = (await partNames(screen, table)).map((part) => partKey(screen, table, part));
  return localFiles(engine, screen.lake, keys);
}

/** What to select from, for a part that must be there. */
export async function partRows(
  engine: Engine,
  screen: Screen,
  table: Table,
  part: string,
  options = "",
): Promise<string> {
  return parquetFiles(await localFiles(engine, screen.lake, [partKey(screen, table, part)]), options);
}

export async function replacePart(
  engine: Engine,
  screen: Screen,
  table: Table,
  part: string,
  source: string,
): Promise<void> {
  await storeFile(engine, screen.lake, await writeParquet(engine, table, source), partKey(screen, table, part));
}
