import { confirm, mostFor, type Price } from "../paying/account.js";
import type { Caller } from "../paying/caller.js";
import { pay } from "../paying/pay.js";
import { ChangedReply } from "./changes.js";
import { BigdataClient, type Reply } from "./client.js";
import { holdsData } from "./schemas.js";

export interface Request<T> {
  endpoint: string;
  price: Price;
  send(api: BigdataClient): Promise<Reply<T>>;
  /** The chunks in a reply, which are what is billed. */
  chunksIn?(value: T): number;
}

/** Makes one request of the Bigdata.com API. */
export async function call<T>(caller: Caller, { endpoint, price, send, chunksIn }: Request<T>): Promise<T> {
  const reply = await pay<Reply<T | ChangedReply>>(caller, {
    endpoint,
    most: (account) => mostFor(account, price),
    send: () => send(new BigdataClient(caller.http)).catch(asBilledReply),
    book(account, { value, usage }) {
      const chunks = value instanceof ChangedReply ? 0 : (chunksIn?.(value) ?? 0);
      return { chunks, usd: confirm(account, { ...price, chunks }, usage) };
    },
  });
  if (reply.value instanceof ChangedReply) throw reply.value;
  return reply.value;
}

/** A reply that cannot be read is still booked at what it says that it cost. */
function asBilledReply(error: unknown): Reply<ChangedReply> {
  if (error instanceof ChangedReply && holdsData(error.usage)) return { value: error, usage: error.usage };
  throw error;
}
