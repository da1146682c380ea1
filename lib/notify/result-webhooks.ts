// The webhooks that senders of documents name. They go only to hosts that the operator has listed.
import { createCipheriv, createDecipheriv, createHmac, randomBytes, scryptSync } from "node:crypto";
import { z } from "zod";
import { InputError } from "../basics/errors.js";
import { NotDelivered, post } from "./webhook.js";

const LONGEST_METADATA = 10_000;
const [NONCE_BYTES, TAG_BYTES] = [12, 16];

const scalar = z.union([z.string(), z.number(), z.boolean(), z.null()], "must be a text, a number or a boolean");

export const webhookSchema = z.strictObject({
  url: z.string().max(2000),
  secret: z.string().max(1000).nullish(),
  metadata: z
    .record(z.string(), z.union([scalar, z.array(scalar), z.record(z.string(), scalar)], "is nested too deep"))
    .refine((given) => JSON.stringify(given).length <= LONGEST_METADATA, `is over ${LONGEST_METADATA} characters`)
    .nullish(),
});

export type ResultWebhook = z.infer<typeof webhookSchema>;

export class ResultWebhooks {
  readonly #hosts: { name: string; port: string | undefined }[];
  readonly #key: Buffer;

  /** A webhook must outlive a restart, so it is stored, under a key that comes from the server's token. */
  constructor(hosts: readonly string[], token: string, salt: string) {
    this.#hosts = hosts.map((host) => {
      if (!/^([\w.-]+|\[[\da-f:]+\])(:\d+)?$/i.test(host) || !URL.canParse(`http://${host}`))
        throw new InputError("--webhook-host takes a host and perhaps a port, such as hooks.example.com:8443.");
      return { name: new URL(`http://${host}`).hostname, port: /:(\d+)$/.exec(host)?.[1] };
    });
    this.#key = scryptSync(token, salt, 32);
  }

  /** Refuses one that may not be posted to. */
  seal(webhook: ResultWebhook): string {
    this.#addressOf(webhook);
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv("aes-256-gcm", this.#key, nonce);
    const hidden = Buffer.concat([cipher.update(JSON.stringify(webhook)), cipher.final()]);
    return Buffer.concat([nonce, cipher.getAuthTag(), hidden]).toString("base64");
  }

  /** One attempt. Throws `NotDelivered`. */
  async deliver(sealed: string, id: string, job: object, signal: AbortSignal): Promise<void> {
    const { url, webhook } = this.#open(sealed);
    const { secret, metadata } = webhook;
    const sign = (body: string): Record<string, string> =>
      secret ? { "x-webhook-signature": `sha256=${createHmac("sha256", secret).update(body).digest("hex")}` } : {};
    await post(url, { id, message: { ...job, ...(metadata && { metadata }) }, sign, signal, givenAs: "webhook.url" });
  }

  #open(sealed: string): { url: URL; webhook: ResultWebhook } {
    const bytes = Buffer.from(sealed, "base64");
    try {
      const decipher = createDecipheriv("aes-256-gcm", this.#key, bytes.subarray(0, NONCE_BYTES));
      decipher.setAuthTag(bytes.subarray(NONCE_BYTES, NONCE_BYTES + TAG_BYTES));
      const text = Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES + TAG_BYTES)), decipher.final()]);
      const webhook = webhookSchema.parse(JSON.parse(text.toString()));
      return { url: this.#addressOf(webhook), webhook };
    } catch {
      throw new NotDelivered("The server's token or its --webhook-host has changed since the job came", {
        isFinal: true,
      });
    }
  }

  #addressOf({ url }: ResultWebhook): URL {
    if (!/^https?:\/\//i.test(url) || !URL.canParse(url))
      throw new InputError("webhook.url must be an http or https address.");
    const address = new URL(url);
    const port = address.port || (address.protocol === "https:" ? "443" : "80");
    if (this.#hosts.some((host) => host.name === address.hostname && (host.port ?? port) === port)) return address;
    throw new InputError(
      `This server sends no webhooks to ${address.host}. Its operator can allow that with --webhook-host.`,
    );
  }
}
