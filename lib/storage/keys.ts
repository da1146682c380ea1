// Which keys of a lake are files and which are records. A folder keeps both alike, so only the key can tell.

export const TABLE_FOLDERS = [
  "chunks",
  "chunk_entities",
  "documents",
  "runs",
  "baskets",
  "gaps",
  "labels",
  "label_gaps",
  "extractions",
  "extraction_values",
  "extraction_gaps",
];

export function isFileKey(key: string): boolean {
  const isInTable = TABLE_FOLDERS.some((table) => key.startsWith(`${table}/`));
  return (
    isInTable ||
    /\.(staged|segment|pdf|damaged)$/.test(key) ||
    /(^|\/)chores\/[^/]+\/files\/|^received\/files\//.test(key)
  );
}

/** Folders at the top that belong to one machine. */
export const LOCAL_FOLDERS = ["tmp", "temporal", "identity"];

/** Not asked of a folder, since a screen's name may end in the same way. */
export function isTransient(key: string): boolean {
  return /\.(lock|tmp)$/.test(key);
}

/** Makes a place a lake. */
export const LAKE_KEY = "lake.json";
/** Lies in a destination while `copy` fills it. */
export const COPY_KEY = "unfinished-copy.json";
