// One subtheme's stories over time, as bars. Periods that are not covered have a grey ground, so that they pass for no lull.
import { html, type Markup } from "../basics/markup.js";
import { count } from "./notes.js";
import { type Score, textOf } from "./score.js";

const [WIDTH, HEIGHT, LEFT, TOP, FLOOR] = [360, 130, 40, 8, 110];
const GROUNDS = { full: "#fff", partial: "#f1f1f1", none: "#d9d9d9", dropped: "#d9d9d9" };

export function trendChart(title: string, bars: { name: string; score: Score }[], highest: number): Markup {
  const step = (WIDTH - LEFT) / bars.length;
  const width = Math.min(0.8 * step, 36);
  const shapes = bars.map(({ name, score }, index) => {
    const left = LEFT + index * step;
    const height = ((FLOOR - TOP) * (score.stories ?? 0)) / highest;
    return html`<g><title>${name}: ${textOf(score)}</title>
<rect x="${left.toFixed(1)}" y="${TOP}" width="${(step + 0.4).toFixed(1)}" height="${FLOOR - TOP}" fill="${GROUNDS[score.coverage]}"/>
<rect x="${(left + (step - width) / 2).toFixed(1)}" y="${(FLOOR - height).toFixed(1)}" width="${width.toFixed(1)}" height="${height.toFixed(1)}" fill="#2f74d0"/></g>`;
  });
  return html`<div><h3>${title}</h3><svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="Stories over time: ${title}">${shapes}
<path d="M${LEFT} ${TOP}H${WIDTH}M${LEFT} ${FLOOR}H${WIDTH}" stroke="#c3cad5" stroke-width="0.7"/>
<text x="${LEFT - 5}" y="${TOP + 4}" text-anchor="end">${count(highest)}</text><text x="${LEFT - 5}" y="${FLOOR + 3}" text-anchor="end">0</text>
<text x="${LEFT}" y="${HEIGHT - 5}">${bars[0]?.name}</text><text x="${WIDTH}" y="${HEIGHT - 5}" text-anchor="end">${bars.length > 1 && bars.at(-1)?.name}</text></svg></div>`;
}
