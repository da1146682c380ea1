// The worst pages beside their references, as one file of HTML.
import { diffArrays } from "diff";
import { type Content, html, Markup } from "../../basics/markup.js";
import type { Comparison, Similarity } from "./similarity.js";

/** Past this many changed words, marks would show nothing and take long. */
const MOST_CHANGES = 3000;

const STYLE = new Markup(`
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
  body { max-width: 80rem; margin: 2rem auto; padding: 0 1rem }
  table { width: 100%; table-layout: fixed; border-collapse: collapse }
  th, td { padding: .5rem; border: 1px solid #8888; text-align: left; vertical-align: top; overflow-wrap: anywhere }
  del { background: #e5484d44 } ins { background: #30a46c44 }`);

export const pageName = ({ pdf, page }: Pick<Comparison, "pdf" | "page">): string =>
  page ? `${pdf}, page ${page}` : pdf;

export function sideBySide({ pages, similarity }: Similarity, worst: readonly Comparison[]): string {
  return html`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="content-security-policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>The worst pages</title><style>${STYLE}</style>
<main><h1>The worst ${worst.length} of ${pages} pages</h1>
<p>The mean edit similarity is ${similarity.toFixed(3)}. Struck words are missing from the output, and underlined ones are extra.</p>
${worst.map(sectionOf)}</main></html>
`.text;
}

function sectionOf(comparison: Comparison): Markup {
  const { reference, output, similarity } = comparison;
  const changes = diffArrays(reference.split(" "), output.split(" "), { maxEditLength: MOST_CHANGES });
  const sides: [Content[], Content[]] = changes ? [[], []] : [[reference], [output]];
  for (const { value, added, removed } of changes ?? []) {
    const words = value.join(" ");
    if (!added) sides[0].push(removed ? html`<del>${words}</del>` : words, " ");
    if (!removed) sides[1].push(added ? html`<ins>${words}</ins>` : words, " ");
  }
  return html`<h2>${pageName(comparison)}: ${similarity.toFixed(3)}</h2>
<table><tr><th>Reference</th><th>Output</th></tr><tr><td>${sides[0]}</td><td>${sides[1]}</td></tr></table>
`;
}
