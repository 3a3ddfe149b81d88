// Turns the reviewed snapshot of the OpenAPI document into types, so that a build needs no running broker.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";

import openapiTypescript, { astToString } from "openapi-typescript";

const SNAPSHOT = new URL("../../../tests/suite/snapshots/suite__routes__openapi.snap", import.meta.url);
const FOLDER = new URL("../src/generated/", import.meta.url);
const FRONT_MATTER = /^---\r?\n.*?\n---\r?\n/s;
const PREFIX = "/api/v1";

const document = JSON.parse(readFileSync(SNAPSHOT, "utf8").replace(FRONT_MATTER, ""));
const routes = Object.entries(document.paths).filter(([path]) => path.startsWith(`${PREFIX}/`));
const paths = Object.fromEntries(routes.map(([path, route]) => [path.slice(PREFIX.length), route]));

// Otherwise a field with a default would be required, and a free-form object could hold nothing.
const options = { defaultNonNullable: false, emptyObjectsUnknown: true };
const types = astToString(await openapiTypescript({ ...document, paths }, options));
mkdirSync(FOLDER, { recursive: true });
writeFileSync(new URL("openapi.ts", FOLDER), types);
