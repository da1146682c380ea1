// Tells whose output a JSON value is, also within the reply of a job, and makes documents of it.
import { z } from "zod";
import { issuesOf } from "../bddf.js";
import { type Parsed, type Problem, tidy } from "../document.js";
import { idOfContent } from "../id.js";
import { adobe } from "./adobe.js";
import { doc2x } from "./doc2x.js";
import { docling } from "./docling.js";
import { landingAiFields, unsiloedFields } from "./fields.js";
import { blocksOf } from "./flow.js";
import { kensho } from "./kensho.js";
import { landingAi } from "./landingai.js";
import { isRecord, type Output, type Parser } from "./parser.js";
import { unsiloed } from "./unsiloed.js";
import { unstructured } from "./unstructured.js";

const PARSERS = [docling, adobe, kensho, doc2x, unsiloed, landingAi, unstructured, landingAiFields, unsiloedFields];
/** The keys under which the services put a result. */
const WRAPPERS = ["data", "result", "output", "document", "json_content", "content", "resource"];
const FAILED = /^(failed|failure|error|cancell?ed)$/i;
const UNFINISHED = /^(queued|pending|start(ed|ing)|running|processing|in[ _]progress)$/i;
const LINKS = ["result_url", "output_url", "downloadUri"];

type Layer = Record<string, unknown>;

function layersOf(value: unknown): Layer[] {
  return isRecord(value) ? [value, ...WRAPPERS.flatMap((key) => layersOf(value[key]))] : [];
}

/** Nothing, if it is no parser's. `isAlone` says that its file holds no other value. */
export function readOutput(value: unknown, isAlone: boolean): (Parsed | Problem)[] | undefined {
  const layers = layersOf(value);
  const trouble = layers.map(troubleIn).find(Boolean);
  if (trouble) return [{ problem: trouble }];
  for (const layer of layers) {
    const parser = PARSERS.find((one) => one.recognises(layer));
    if (!parser) continue;
    const isPartial = layers.some(({ status }) => status === "partial_success");
    const partial = isPartial ? [{ problem: `${parser.name} says that it could read only a part.` }] : [];
    return [...partial, ...readWith(parser, layer, isAlone)];
  }
  // The address is signed, so it is not repeated.
  if (layers.some((layer) => LINKS.some((key) => typeof layer[key] === "string")))
    return [
      { problem: "It holds only the address of a parser's result, which is never fetched. Download the result." },
    ];
  return undefined;
}

function troubleIn(layer: Layer): string | undefined {
  const status = String(layer.status ?? layer.task_status);
  if (UNFINISHED.test(status)) return `It is a parser's job that was still ${status}. Save its result once it is done.`;
  const isRefusal = typeof layer.code === "string" && layer.code !== "success" && "msg" in layer;
  if (!FAILED.test(status) && !isRefusal) return undefined;
  const given =
    layer.error ?? layer.detail ?? layer.failure_reason ?? layer.msg ?? layer.errors ?? "no reason is given";
  const reason = tidy(typeof given === "string" ? given : JSON.stringify(given)).replace(/\?[^\s"]+/g, "");
  return `It is a parser's job that failed (${reason.slice(0, 200)}). Parse the document again.`;
}

function readWith(parser: Parser, value: unknown, isAlone: boolean): (Parsed | Problem)[] {
  try {
    const outputs = parser.read(value);
    const isOnly = isAlone && outputs.filter((output) => "pieces" in output).length === 1;
    return outputs.map((output) => ("pieces" in output ? documentOf(parser, output, isOnly) : output));
  } catch (error) {
    if (!(error instanceof z.ZodError)) throw error;
    const [issue] = issuesOf(error);
    return [{ problem: `It looks like the output of ${parser.name}, but ${issue?.path}: ${issue?.message}.` }];
  }
}

/** A file's only document has the file's id. */
function documentOf(parser: Parser, { pieces, fileName }: Output, isOnly: boolean): Parsed {
  const blocks = blocksOf(pieces, parser.missesFurniture);
  const id = idOfContent(JSON.stringify(blocks));
  const originalName = tidy(fileName ?? "") || undefined;
  return { blocks, parser: parser.name, originalName, ...(!isOnly && { id, partName: originalName ?? id }) };
}
