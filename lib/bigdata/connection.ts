// The connection to the Bigdata.com API.
import { InputError } from "../basics/errors.js";
import { type Connection, type Credentials, Http } from "../paying/http.js";
import { errorFor } from "./refusals.js";

export const DEFAULT_BASE_URL = "https://api.bigdata.com";
const TIMEOUT_MS = 120_000;

export function credentialsFrom(apiKey: string | undefined, baseUrl: string | undefined): Credentials {
  const key = apiKey?.trim();
  if (!key) {
    throw new InputError(
      "No API key. Set BIGDATA_API_KEY in the environment or in .env, or try `smart-batching demo`, which needs none.",
    );
  }
  if (!/^[\x21-\x7e]+$/.test(key)) {
    throw new InputError("BIGDATA_API_KEY holds a space or an unusual character. Copy the key again, by itself.");
  }
  const address = baseUrl?.trim() || DEFAULT_BASE_URL;
  if (!/^https?:\/\//i.test(address) || !URL.canParse(address)) {
    throw new InputError(
      `BIGDATA_API_BASE_URL is not an http or https address. It should look like ${DEFAULT_BASE_URL}.`,
    );
  }
  return { apiKey: key, baseUrl: address.replace(/\/+$/, "").replace(/\/v1$/, "") };
}

export function connectToApi(credentials: Credentials, timeoutMs = TIMEOUT_MS): Connection {
  return new Http(credentials, timeoutMs, { keyHeaders: (key) => ({ "x-api-key": key }), errorFor });
}
