/** A model's tokenizer is not at hand, so this errs high. Many count each digit as a token. */
export function tokensIn(text: string): number {
  const bytes = Buffer.byteLength(text);
  const letters = text.length - text.replace(/[A-Za-z ]/g, "").length;
  const beyondAscii = Buffer.byteLength(text.replace(/\p{ASCII}/gu, ""));
  return Math.ceil(letters / 3 + beyondAscii / 2 + (bytes - letters - beyondAscii));
}

/** Of all that a request puts before the model. Some servers show it the schema, and others only enforce that. */
export function promptTokensIn({ system, user, schema }: { system: string; user: string; schema: object }): number {
  return tokensIn(system) + tokensIn(user) + Math.ceil(JSON.stringify(schema).length / 4);
}
