import { StringDecoder } from "node:string_decoder";

/** The lines of a UTF-8 stream, read no faster than they are taken. `unfinished` keeps a last one without a line end. */
export async function* lines(stream: AsyncIterable<Buffer>, { unfinished = true } = {}): AsyncGenerator<string> {
  const decoder = new StringDecoder();
  let pieces: string[] = [];
  for await (const part of stream) {
    const [first = "", ...rest] = decoder.write(part).split("\n");
    pieces.push(first);
    for (const piece of rest) {
      yield pieces.join("");
      pieces = [piece];
    }
  }
  if (unfinished) yield pieces.join("") + decoder.end();
}

export const lineEndsIn = (text: string): number => text.split("\n").length - 1;
