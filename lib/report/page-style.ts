import { SHADES } from "./score.js";

const shades = SHADES.map(({ fill, color }, index) => `.heat .s${index} { background: #${fill}; color: #${color} }`);

/** A cell's evidence is a panel that shows while the address names it, so the page needs no script. */
export const PAGE_STYLE = `
* { box-sizing: border-box; print-color-adjust: exact }
body { max-width: 1180px; margin: 2em auto; padding: 0 1em; font: 15px/1.5 system-ui, sans-serif; color: #1b1f27; background: #fff; overflow-wrap: break-word }
h1 { margin: 0 0 0.4em; line-height: 1.2 } h2 { margin: 1.8em 0 0.3em; font-size: 1.2em } h3 { margin: 0; font-size: 1em }
p { margin: 0.4em 0 } a { color: #1a5fb4 } summary { margin: 0.6em 0; cursor: pointer; color: #1a5fb4 }
dl { display: grid; grid-template-columns: fit-content(35%) minmax(0, 1fr); gap: 0.15em 1.4em; margin: 0.6em 0 1em } dd { margin: 0 } dt { font-weight: 600 }
.muted { color: #545d6d; font-size: 0.9em }
.note { padding: 0.5em 0.9em; border-left: 4px solid #c4690a; background: #fdf4e7 }
.wide { overflow-x: auto }
.heat { width: 100%; border-spacing: 2px; font-size: 0.9em; font-variant-numeric: tabular-nums }
.heat th { padding: 0.25em 0.5em; font-weight: 400; text-align: left }
.heat thead th { font-weight: 600; vertical-align: bottom; text-align: center; line-height: 1.25 }
.heat thead th:first-child { min-width: 13em; text-align: left }
.heat thead .score { width: 8em; min-width: 4.5em }
.heat td { text-align: center; background: #f7f8fa; color: #5f6878 }
.heat td a { display: block; padding: 0.25em; color: inherit; text-decoration: none } .heat td a:hover { outline: 2px solid #c4690a }
.heat .total { color: #1b1f27; font-weight: 600; background: none }
.heat .fact { padding: 0.25em 0.5em; text-align: left; white-space: nowrap; background: none } .heat thead .fact { text-align: left }
.heat .none { background: repeating-linear-gradient(135deg, #e4e4e4 0 4px, #f4f4f4 4px 8px); color: #454c59; font-style: italic; font-weight: 400 }
${shades.join("\n")}
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 330px), 1fr)); gap: 1.2em 2em; margin-top: 0.8em }
svg { width: 100%; height: auto } svg text { font-size: 11px; fill: #545d6d }
.evidence { display: none; position: fixed; inset: 0 0 0 auto; width: min(620px, 100vw); padding: 1.2em; overflow-y: auto; background: #fff; box-shadow: -4px 0 24px #0004 }
.evidence:target { display: block } .evidence h2 { margin: 0 4em 0 0 } .close { float: right }
.evidence article { padding: 0.8em 0; border-top: 1px solid #d8dde5 } mark { background: #ffe9a8 }
@media print { body { margin: 0; font-size: 11px } h2 { break-after: avoid } tr, .charts > * { break-inside: avoid } }`;
