// The sentences of an error, in the shapes that JSON services give it.

const MESSAGE_LENGTH = 300;

export const oneLine = (text: string): string => text.replace(/[\p{C}\s]+/gu, " ").trim();

/** The entries of a field that may be a list of errors, one error, or empty in any way. */
export function errorsIn(field: unknown): unknown[] {
  if (Array.isArray(field)) return field;
  if (!field || (typeof field === "object" && Object.keys(field).length === 0)) return [];
  return [field];
}

/** An error's message, without the fields beside it, where the input may stand. */
export function sentenceOf(error: unknown): string {
  const { message, msg } = (error ?? {}) as { message?: unknown; msg?: unknown };
  const said = message ?? msg ?? error;
  return typeof said === "string" ? said : JSON.stringify(said);
}

/** For a message of ours. The key must have been removed already, or a part of it could survive the cut. */
export const summaryOf = (sentences: readonly string[]): string =>
  oneLine(sentences.join("; ")).slice(0, MESSAGE_LENGTH);

/** What a JSON error body says; undefined if the body is not JSON. */
export function sentencesIn(text: string): string[] | undefined {
  try {
    const body = JSON.parse(text);
    const fields = [body?.errors, body?.message, body?.detail, body?.error].map(errorsIn);
    return fields.find((errors) => errors.length > 0)?.map(sentenceOf) ?? [];
  } catch {
    return undefined;
  }
}
