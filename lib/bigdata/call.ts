import { confirm, mostFor, type Price } from "../paying/account.js";
import type { Caller } from "../paying/caller.js";
import { pay } from "../paying/pay.js";
import { BigdataClient, type Reply } from "./client.js";

export interface Request<T> {
  endpoint: string;
  price: Price;
  send(api: BigdataClient): Promise<Reply<T>>;
  /** The chunks in a reply, which are what is billed. */
  chunksIn?(value: T): number;
}

/** Makes one request of the Bigdata.com API. */
export async function call<T>(caller: Caller, { endpoint, price, send, chunksIn }: Request<T>): Promise<T> {
  const reply = await pay<Reply<T>>(caller, {
    endpoint,
    most: (account) => mostFor(account, price),
    send: () => send(new BigdataClient(caller.http)),
    book(account, { value, usage }) {
      const chunks = chunksIn?.(value) ?? 0;
      return { chunks, usd: confirm(account, { ...price, chunks }, usage) };
    },
  });
  return reply.value;
}
