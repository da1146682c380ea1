// Programs that we did not write: LibreOffice, and Python with pandas, pyarrow and openpyxl.
import { execFile, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { fetchOnce } from "../support/servers/fetch-once.js";

const run = promisify(execFile);
const REQUIREMENTS = "test/real-programs/requirements.txt";
const PYTHON_VERSION = spawnSync("python3", ["--version"], { encoding: "utf8" }).stdout?.trim();

/** In CI nothing is skipped, so a test that lacks its tool fails. */
const isCi = process.env.CI === "true";
export const skipsPython = !isCi && !PYTHON_VERSION;
export const skipsLibreOffice = !isCi && spawnSync("sh", ["-c", "command -v soffice"]).status !== 0;

export const source = (name) => resolve("test/real-programs/sources", name);

/** Runs a script of `sources` in a folder, and returns what it printed. */
export async function python(cwd, script, ...args) {
  if (!PYTHON_VERSION) throw new Error("These tests need python3, with pip.");
  const hash = createHash("sha256").update(PYTHON_VERSION).update(readFileSync(REQUIREMENTS)).digest("hex");
  const packages = await fetchOnce(`pandas-${hash.slice(0, 12)}`, async (_work, folder) => {
    const flags = ["--quiet", "--no-deps", "--no-compile", "--only-binary=:all:", "--target", folder];
    await run("python3", ["-m", "pip", "install", ...flags, "--requirement", REQUIREMENTS]);
  });
  const env = { ...process.env, PYTHONPATH: packages, AWS_EC2_METADATA_DISABLED: "true" };
  return (await run("python3", [source(script), ...args], { cwd, env })).stdout;
}

const FILTERS = {
  csv: "Text - txt - csv (StarCalc)",
  xlsx: "Calc MS Excel 2007 XML",
  docx: "MS Word 2007 XML",
  pptx: "Impress MS PowerPoint 2007 XML",
  pdf: "writer_pdf_Export",
};
/** Commas, double quotes and UTF-8. */
const CSV_OPTIONS = "44,34,76";

/**
 * Each job opens a file, types into cells of its first sheet, and saves it under other names.
 * `--convert-to` writes one format a start, and starting is slow, so a macro does them all.
 */
export async function libreOffice(cwd, jobs) {
  const profile = join(cwd, "libreoffice");
  for (const [name, content] of Object.entries(profileWith(macroFor(cwd, jobs)))) {
    const path = join(profile, "user", name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  }
  const flags = [`-env:UserInstallation=${pathToFileURL(profile)}`, "--headless", "--norestore"];
  const options = { env: { ...process.env, LC_ALL: "C.UTF-8" }, timeout: 100_000 };
  const advice = "These tests need libreoffice-calc, libreoffice-writer and libreoffice-impress.";
  await run("soffice", [...flags, "macro:///Standard.Jobs.Main"], options).catch((cause) => {
    throw new Error(advice, { cause });
  });
  const missing = jobs.flatMap(({ save }) => save).filter((name) => !existsSync(join(cwd, name)));
  if (missing.length > 0) throw new Error(`LibreOffice did not write ${missing.join(", ")}. ${advice}`);
}

function macroFor(cwd, jobs) {
  const url = (name) => `"${pathToFileURL(resolve(cwd, name))}"`;
  const filterOf = (name) => {
    const ending = name.split(".").at(-1);
    const options = ending === "csv" ? `, Setting("FilterOptions", "${CSV_OPTIONS}")` : "";
    return `Setting("FilterName", "${FILTERS[ending]}")${options}`;
  };
  const lines = jobs.flatMap(({ open, type = {}, save }) => {
    const settings = open.endsWith(".csv") ? `, ${filterOf(open)}` : "";
    return [
      `book = StarDesktop.loadComponentFromURL(${url(open)}, "_blank", 0, Array(Setting("Hidden", True)${settings}))`,
      ...Object.entries(type).map(
        ([cell, text]) => `book.Sheets(0).getCellRangeByName("${cell}").FormulaLocal = "${text}"`,
      ),
      ...save.map((name) => `book.storeToURL(${url(name)}, Array(${filterOf(name)}))`),
      "book.close(True)",
    ];
  });
  return `Function Setting(key, value)
      Dim made As New com.sun.star.beans.PropertyValue
      made.Name = key
      made.Value = value
      Setting = made
    End Function
    Sub Main
      On Error GoTo Done
      ${lines.join("\n")}
    Done:
      StarDesktop.terminate()
    End Sub`;
}

/** A profile that counts as set up, so that LibreOffice keeps its macro. */
function profileWith(macro) {
  const library = 'xmlns:library="http://openoffice.org/2000/library"';
  return {
    "registrymodifications.xcu": `<oor:items xmlns:oor="http://openoffice.org/2001/registry">
      <item oor:path="/org.openoffice.Setup/Office"><prop oor:name="ooSetupInstCompleted"><value>true</value></prop></item>
      </oor:items>`,
    "basic/script.xlc": `<library:libraries ${library}><library:library library:name="Standard" library:link="false"/></library:libraries>`,
    "basic/Standard/script.xlb": `<library:library ${library} library:name="Standard"><library:element library:name="Jobs"/></library:library>`,
    "basic/Standard/Jobs.xba": `<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Jobs" script:language="StarBasic"><![CDATA[${macro}]]></script:module>`,
  };
}
