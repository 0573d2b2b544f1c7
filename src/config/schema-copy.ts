/** The `$schema` that init writes. Runs keep a copy there, so it holds on every machine, wherever Gorgon is installed. */
export const SCHEMA_COPY = './.gorgon/gorgon.schema.json';
