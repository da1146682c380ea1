// The languages that have a grammar, and how to find their definitions and imports.

export interface Language {
  name: string;
  endings: RegExp;
  /** What a script's first line or a notebook's kernel calls it, beside its name. */
  aliases?: RegExp;
  /**
   * A tree-sitter query. A definition is captured by its kind, with its `@name`. `@import` is what a file imports, and
   * `@anonymous` a function without a name, which stays in one piece.
   */
  query: string;
}

const named = (kind: string, ...types: string[]): string =>
  types.map((type) => `(${type} name: (_) @name) @${kind}`).join("\n");

const JAVASCRIPT = `
  ${named("function", "function_declaration", "generator_function_declaration")}
  ${named("method", "method_definition")} ${named("class", "class_declaration")}
  (variable_declarator name: (identifier) @name value: [(arrow_function) (function_expression) (generator_function)]) @function
  (assignment_expression left: (_) @name right: [(arrow_function) (function_expression)]) @function
  [(arrow_function) (function_expression) (generator_function)] @anonymous
  (import_statement source: (_) @import) (export_statement source: (_) @import)
  (call_expression function: (_) @_call arguments: (arguments . (string) @import) (#any-of? @_call "require" "import"))`;

const TYPESCRIPT = `${JAVASCRIPT}
  ${named("class", "abstract_class_declaration")} ${named("module", "internal_module")}
  ${named("type", "interface_declaration", "type_alias_declaration", "enum_declaration")}
  (public_field_definition name: (_) @name value: (arrow_function)) @method`;

const C = `
  (function_definition declarator: (_) @name) @function
  (enum_specifier name: (_) @name body: (_)) @type (type_definition declarator: (_) @name) @type
  (preproc_include path: (_) @import)`;

/** A new language is one more entry here, and one in `grammars.ts`. */
export const LANGUAGES: Language[] = [
  {
    name: "python",
    endings: /\.py[iw]?$/i,
    aliases: /^i?python[\d.]*$/,
    query: `${named("function", "function_definition")} ${named("class", "class_definition")}
      (import_statement name: [(dotted_name) @import (aliased_import name: (_) @import)])
      (import_from_statement module_name: (_) @import)`,
  },
  { name: "javascript", endings: /\.([cm]?js|jsx)$/i, aliases: /^(node|js)$/, query: JAVASCRIPT },
  { name: "typescript", endings: /\.[cm]?ts$/i, aliases: /^(deno|ts)$/, query: TYPESCRIPT },
  { name: "tsx", endings: /\.tsx$/i, query: TYPESCRIPT },
  {
    name: "sql",
    endings: /\.sql$/i,
    query: `
      (create_table (keyword_table) . [(keyword_if) (keyword_not) (keyword_exists)]* . (object_reference) @name) @table
      (create_view (object_reference) @name) @view (create_materialized_view (object_reference) @name) @view
      (create_function (keyword_function) . (object_reference) @name) @function`,
  },
  {
    name: "r",
    endings: /\.r$/i,
    aliases: /^rscript$/,
    query: `(binary_operator lhs: (_) @name operator: ["<-" "<<-" "="] rhs: (function_definition)) @function
      (function_definition) @anonymous
      (call function: (identifier) @_call arguments: (arguments . (argument value: (_) @import))
        (#any-of? @_call "library" "require" "source"))`,
  },
  {
    name: "julia",
    endings: /\.jl$/i,
    query: `(function_definition (signature) @name) @function (macro_definition (signature) @name) @function
      (assignment . (call_expression) @name) @function (struct_definition (type_head) @name) @type
      ${named("module", "module_definition")}
      (using_statement [(identifier) @import (selected_import . (_) @import)])
      (import_statement [(identifier) @import (selected_import . (_) @import)])`,
  },
  {
    name: "matlab",
    endings: /\.m$/,
    aliases: /^octave$/,
    query: `${named("function", "function_definition")} ${named("class", "class_definition")}
      (command (command_name) @_call (command_argument) @import (#eq? @_call "import"))`,
  },
  {
    name: "go",
    endings: /\.go$/i,
    query: `${named("function", "function_declaration")} ${named("method", "method_declaration")}
      ${named("type", "type_spec")} (import_spec path: (_) @import)`,
  },
  {
    name: "rust",
    endings: /\.rs$/i,
    query: `${named("function", "function_item", "macro_definition")} ${named("type", "struct_item", "enum_item")}
      ${named("class", "trait_item")} (impl_item type: (_) @name) @class (mod_item name: (_) @name body: (_)) @module
      (use_declaration argument: (_) @import)`,
  },
  {
    name: "java",
    endings: /\.java$/i,
    query: `${named("class", "class_declaration", "record_declaration", "enum_declaration")}
      ${named("type", "interface_declaration")} ${named("method", "method_declaration", "constructor_declaration")}
      (import_declaration (scoped_identifier) @import)`,
  },
  { name: "c", endings: /\.c$/, query: `${C} (struct_specifier name: (_) @name body: (_)) @type` },
  {
    name: "cpp",
    endings: /\.(cc|cpp|cxx|h|hh|hpp)$/i,
    aliases: /^c\+\+\d*$/,
    query: `${C} ${named("module", "namespace_definition")}
      (class_specifier name: (_) @name body: (_)) @class (struct_specifier name: (_) @name body: (_)) @class`,
  },
  {
    name: "csharp",
    endings: /\.cs$/i,
    aliases: /^c#$/,
    query: `${named("class", "class_declaration", "struct_declaration", "record_declaration")}
      ${named("type", "interface_declaration", "enum_declaration")} ${named("module", "namespace_declaration")}
      ${named("method", "method_declaration", "constructor_declaration")} (using_directive (_) @import .)`,
  },
  {
    name: "scala",
    endings: /\.(scala|sc)$/i,
    query: `${named("class", "class_definition", "object_definition", "trait_definition")}
      ${named("function", "function_definition")} (import_declaration) @import`,
  },
  {
    name: "ruby",
    endings: /\.rb$/i,
    query: `${named("class", "class")} ${named("module", "module")} ${named("method", "method", "singleton_method")}
      (call method: (identifier) @_call arguments: (argument_list . (string) @import)
        (#any-of? @_call "require" "require_relative"))`,
  },
  {
    name: "bash",
    endings: /\.(sh|bash)$/i,
    aliases: /^(sh|dash|ksh)$/,
    query: `${named("function", "function_definition")}
      (command name: (_) @_call . argument: (_) @import (#any-of? @_call "source" "."))`,
  },
];

/** Source code for which there is no grammar here. */
const OTHER_ENDINGS =
  /\.(sas|do|ado|bas|vba?|q|kts?|swift|php|pl|lua|f90|hs|ml|fs|clj|dart|ps1|bat|zsh|s?css|vue|svelte)$/i;

export const isSourceFile = (name: string): boolean =>
  OTHER_ENDINGS.test(name) || LANGUAGES.some(({ endings }) => endings.test(name));

export function languageCalled(given: string): Language | undefined {
  const called = given.toLowerCase();
  return LANGUAGES.find(({ name, aliases }) => name === called || aliases?.test(called));
}

/** By its ending, or else by the program in its first line. */
export function languageOf(name: string, text: string): Language | undefined {
  const program = /^#!\s*\S*?([\w.]+)(?: +(?:-\S+ +)*([\w.]+))?(?:\s|$)/.exec(text.slice(0, 200));
  const byProgram = languageCalled((program?.[1] === "env" ? program[2] : program?.[1]) ?? "");
  return LANGUAGES.find(({ endings }) => endings.test(name)) ?? byProgram;
}
