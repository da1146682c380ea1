// Labels for the invented news, worded so that the stand-in model finds their words in it.
import type { Label } from "../lib/lake/answers/saved-labels.js";

export const THEME = "What disrupts companies' operations";

export const LABELS: Label[] = [
  {
    name: "Shortages",
    description: "A shortage of parts or a supplier's outage has idled plants or emptied warehouses.",
  },
  { name: "Freight costs", description: "Port congestion, shipping contracts or freight rates change its costs." },
  { name: "Tariffs", description: "Import tariffs or customs duties, or an exemption from them." },
  { name: "Workforce", description: "Layoffs, or a union's demands on its workforce." },
  { name: "Cyberattacks", description: "A cyberattack takes its software offline." },
];
