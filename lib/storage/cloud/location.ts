import { InputError } from "../../basics/errors.js";

export interface Location {
  /** `s3://bucket/prefix`, spelt in one way. All that the database holds of a lake is filed under it. */
  url: string;
  bucket: string;
  /** Empty, or with a slash at its end. */
  prefix: string;
}

export function parseLocation(data: string): Location {
  const [bucket = "", ...rest] = data.replace(/^s3:\/\//i, "").split("/");
  const parts = rest.filter((part) => part !== "");
  // The address is not repeated, since a wrong one may hold a key or a signature.
  if (!/^[a-z0-9][a-z0-9._-]+[a-z0-9]$/i.test(bucket)) {
    throw new InputError(
      "The s3:// address does not begin with a bucket's name. Write s3://BUCKET/PREFIX, and give credentials in " +
        "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.",
    );
  }
  if (parts.some((part) => part === "." || part === ".." || /[?*#\\\p{Cc}]/u.test(part))) {
    throw new InputError("The prefix of the s3:// address holds one of ? * # \\ or a folder . or .. Choose another.");
  }
  return { url: `s3://${[bucket, ...parts].join("/")}`, bucket, prefix: asFolder(parts.join("/")) };
}

/** A key as the beginning of the keys below it. */
export function asFolder(key: string): string {
  return key === "" || key.endsWith("/") ? key : `${key}/`;
}

/** As in a folder, listings leave out hidden and temporary names. */
export function isListed(name: string): boolean {
  return name !== "" && !name.startsWith(".") && !name.endsWith(".tmp");
}
