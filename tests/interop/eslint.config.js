// Patterns are relative to the repository's root, where `make lint` runs.
import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target/", "vestibule-data/", "clients/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  { files: ["bench/**/*.js", "crates/**/*.mjs", "examples/**/*.js", "tests/interop/**/*.js"], languageOptions: { globals: globals.nodeBuiltin } },
  { files: ["assets/**/*.js"], languageOptions: { globals: globals.browser } },
];
