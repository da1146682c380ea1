// Numbers as people write them. They are read in SQL, since a panel has millions.
import { InputError } from "../../basics/errors.js";
import type { Engine } from "../../lake/sql/engine.js";

export type DecimalMark = "." | ",";

/** Starts the message of an error that SQL raises about the user's data. */
export const REFUSAL = "Refused: ";

/** `1,234` and `1.234` prove nothing, since either mark could be grouping thousands. */
const PROOF = {
  ".": /\.(\d{1,2}|\d{4,})(?![\d.,])|(?<![\d.,])(0?|\d{4,})\.\d|,\d{3}\.\d/,
  ",": /,(\d{1,2}|\d{4,})(?![\d.,])|(?<![\d.,])(0?|\d{4,}),\d|\.\d{3},\d/,
};

export function decimalMarkOf(sample: readonly string[], name: string, separator: string): DecimalMark {
  const [point, comma] = [PROOF["."], PROOF[","]].map((proof) => sample.find((cell) => proof.test(cell)));
  if (point && comma)
    throw new InputError(
      `${name} has numbers with a decimal point (${point}) and with a decimal comma (${comma}). Use one of them.`,
    );
  if (point || comma) return point ? "." : ",";
  const doubtful = sample.find((cell) => cell.includes(",") || (separator === ";" && cell.includes(".")));
  if (!doubtful) return separator === ";" ? "," : ".";
  throw new InputError(
    `In ${name}, the mark in ${doubtful} could be decimal or could group thousands. Say which is decimal with --decimal-mark . or ,`,
  );
}

/** Defines `uncoded(number)`: null for CRSP's codes of a missing value. */
export const CODES = "CREATE OR REPLACE MACRO uncoded(value) AS if(value IN (-66, -77, -88, -99), NULL, value)";

/** Defines `number(text, place)`: null for a missing value or CRSP's letter for one, and an error that names the place for any other text. */
export function defineNumber(engine: Engine, mark: DecimalMark): Promise<void> {
  const group = mark === "." ? "," : ".";
  const plain = mark === "." ? "text" : "CASE WHEN NOT contains(text, '.') THEN replace(text, ',', '.') END";
  return engine.run(String.raw`
    CREATE OR REPLACE MACRO bare(text) AS regexp_replace(regexp_replace(
      regexp_replace(replace(text, '−', '-'), '[\s\x{A0}\x{202F}''’$€£¥%]', '', 'g'), '^\((.*)\)$', '-\1'), '^([^-]+)-$', '-\1');
    CREATE OR REPLACE MACRO number(text, place) AS coalesce(TRY_CAST(${plain} AS DOUBLE), CASE
      WHEN text IS NULL OR regexp_full_match(text, '(?i)\s*(|[-–—.]|#?n[/.]?a\.?|#n/a .*|[a-e]|<na>|null|none|#\w+(/0)?[!?])\s*') THEN NULL
      WHEN regexp_full_match(bare(text), '[-+]?(\d+|[1-9]\d{0,2}([${group}]\d{2,3})*[${group}]\d{3})([${mark}]\d*)?')
        THEN replace(replace(bare(text), '${group}', ''), ',', '.')::DOUBLE / if(contains(text, '%'), 100, 1)
      ELSE error('${REFUSAL}' || to_json(text[:40]) || ' for ' || place || ', where a number should be') END)`);
}
