// Single tries at moving a file to and from the bucket, in bounded memory.
import { open } from "node:fs/promises";
import type { Readable } from "node:stream";
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  GetObjectCommand,
  PutObjectCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { type Bucket, ObjectChanged } from "./bucket.js";
import { SILENCE_TIMEOUT_MS } from "./bucket-settings.js";
import { Unavailable } from "./errors.js";

const PART_BYTES = 16 * 2 ** 20;
const MOST_PARTS = 10_000;

export type Condition = { IfMatch?: string; IfNoneMatch?: string };

/** Returns the ETag. `condition` is asked at the last moment, just before the request that makes the object appear. */
export async function upload(
  bucket: Bucket,
  from: string,
  key: string,
  condition: () => Promise<Condition>,
): Promise<string | undefined> {
  const file = await open(from);
  try {
    const { size } = await file.stat();
    if (size <= PART_BYTES) {
      const command = new PutObjectCommand({
        ...bucket.address(key),
        Body: await file.readFile(),
        ...(await condition()),
      });
      return (await bucket.attempt("write", (client) => client.send(command))).ETag;
    }
    const partBytes = Math.max(PART_BYTES, Math.ceil(size / MOST_PARTS));
    const parts = file.createReadStream({ highWaterMark: partBytes, autoClose: false });
    return await uploadInParts(bucket, parts, key, condition);
  } finally {
    await file.close();
  }
}

async function uploadInParts(
  bucket: Bucket,
  parts: AsyncIterable<Buffer>,
  key: string,
  condition: () => Promise<Condition>,
): Promise<string | undefined> {
  const begin = new CreateMultipartUploadCommand(bucket.address(key));
  const { UploadId } = await bucket.attempt("write", (client) => client.send(begin));
  const target = { ...bucket.address(key), UploadId };
  try {
    const Parts: CompletedPart[] = [];
    for await (const Body of parts) {
      const PartNumber = Parts.length + 1;
      const part = new UploadPartCommand({ ...target, PartNumber, Body });
      const { ETag } = await bucket.attempt("write", (client) => client.send(part));
      Parts.push({ PartNumber, ETag });
    }
    const end = new CompleteMultipartUploadCommand({ ...target, MultipartUpload: { Parts }, ...(await condition()) });
    return (await bucket.attempt("write", (client) => client.send(end))).ETag;
  } catch (error) {
    // Parts that stay behind are in no listing, and a lifecycle rule removes them.
    await bucket.attempt("write", (client) => client.send(new AbortMultipartUploadCommand(target))).catch(() => {});
    throw error;
  }
}

/** Writes the object to a new file, and says which version that was. Gives nothing if there is no such object. */
export async function download(
  bucket: Bucket,
  key: string,
  to: string,
): Promise<{ etag: string | undefined } | undefined> {
  const command = new GetObjectCommand(bucket.address(key));
  const file = await open(to, "wx");
  try {
    const { Body, ETag, ContentLength } = await bucket.attempt("read", (client) => client.send(command));
    let size = 0;
    for await (const chunk of chunksOf(Body as Readable)) {
      await file.appendFile(chunk);
      size += chunk.length;
    }
    if (ContentLength !== undefined && size !== ContentLength) throw new Unavailable("a download was cut short", "");
    return { etag: ETag };
  } catch (error) {
    if (error instanceof ObjectChanged) return undefined;
    throw error;
  } finally {
    await file.close();
  }
}

/** Tells the network's failures from the disk's. The client's own timeout ends with the headers. */
async function* chunksOf(body: Readable): AsyncGenerator<Buffer> {
  const silence = setTimeout(() => body.destroy(new Error("silence")), SILENCE_TIMEOUT_MS);
  try {
    for await (const chunk of body) {
      silence.refresh();
      yield chunk;
    }
  } catch {
    throw new Unavailable("a download was cut short", "");
  } finally {
    clearTimeout(silence);
  }
}
