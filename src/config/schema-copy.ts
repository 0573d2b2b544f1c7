/**
 * The `$schema` that `gorgon init` writes. Each run copies the JSON schema to this path, so that the path is
 * right on every machine, wherever Gorgon is installed.
 */
export const SCHEMA_COPY = './.gorgon/gorgon.schema.json';
