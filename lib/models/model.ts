// A model as the user has chosen it. Its server and key are not part of this, since it is saved.
import { z } from "zod";

export const modelSchema = z.object({
  name: z.string(),
  /** Dollars a million tokens. */
  price: z.object({ input: z.number(), output: z.number() }).optional(),
  requestsPerMinute: z.number(),
  /** Requests in flight. */
  workers: z.int(),
});

export type Model = z.infer<typeof modelSchema>;

export interface Tokens {
  input: number;
  output: number;
}

/** Nothing is counted for a model whose price was not given. */
export function dollarsFor({ price }: Pick<Model, "price">, { input, output }: Tokens): number {
  return price ? (input * price.input + output * price.output) / 1e6 : 0;
}
