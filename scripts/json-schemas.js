// The JSON Schemas of the two config files: the shapes of the zod schemas, with the manual's words for each key.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from './root.js';

export async function writeJsonSchemas() {
  const { outputFiles } = await build({
    entryPoints: [join(ROOT, 'src/config/schemas.ts')],
    bundle: true,
    write: false,
    format: 'esm',
    platform: 'node',
  });
  const source = Buffer.from(outputFiles[0].contents).toString('base64');
  const { projectConfig, listenerConfig } = await import(`data:text/javascript;base64,${source}`);
  const sections = readFileSync(join(ROOT, 'docs/reference/config.md'), 'utf8').split(/^## /m);
  mkdirSync(join(ROOT, 'dist/schemas'), { recursive: true });

  for (const [name, config] of Object.entries({ gorgon: projectConfig, gorgon_listener: listenerConfig })) {
    const title = `${name}.json`;
    const schema = config.toJSONSchema({ target: 'draft-7', io: 'input', override: forEditors });
    const own = sections.filter((text) => text.startsWith(title) || text.startsWith('Keys of both files'));
    describe(schema, '', new Map(own.flatMap(meaningsIn)));
    const text = JSON.stringify(
      { $schema: schema.$schema, title, allowTrailingCommas: true, allowComments: true, ...schema },
      null,
      2,
    );
    writeFileSync(join(ROOT, `dist/schemas/${name}.schema.json`), `${text}\n`);
  }
}

/** Gorgon warns of an unknown key, and so should an editor. */
function forEditors({ jsonSchema }) {
  delete jsonSchema.reading;
  if (jsonSchema.properties) jsonSchema.additionalProperties = false;
}

/** From the rows of a table of keys, defaults and meanings. `.port` after `connection.host` is its sibling. */
function meaningsIn(section) {
  return [...section.matchAll(/^\| (`.*?) +\| (.*?) *\| (.*?) *\|$/gm)].flatMap(
    ([, cell, usual, meaning]) => {
      const keys = [...cell.matchAll(/`(.+?)`/g)].map(([, key]) => key);
      const text = [meaning, usual && `Default: ${usual}.`].filter(Boolean).join(' ');
      const plain = text.replaceAll(/\[(.+?)\]\(.+?\)/g, '$1').replaceAll('`', '');
      return keys.map((key) => [key.startsWith('.') ? keys[0].replace(/\.\w+$/, key) : key, plain]);
    },
  );
}

function describe(schema, path, meanings) {
  for (const choice of schema.anyOf ?? []) describe(choice, path, meanings);
  for (const [key, property] of Object.entries(schema.properties ?? {})) {
    if (meanings.get(path + key)) property.description = meanings.get(path + key);
    describe(property, `${path}${key}.`, meanings);
  }
  // A suite's keys mean what the top-level ones do.
  if (path === 'suites.') describe(schema.items, '', meanings);
}
