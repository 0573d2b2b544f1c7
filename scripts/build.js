// Bundles src/cli/main.ts, and each `*.entry.ts` (as ESM) and `*.entry.cts` (as CommonJS) under src/ into dist/.
// A bundle starts in less than half the time of the same modules loaded one by one.
import { createHash } from 'node:crypto';
import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { writeJsonSchemas } from './json-schemas.js';
import { noticesFor } from './notices.js';
import { ROOT } from './root.js';

const sources = readdirSync(join(ROOT, 'src'), { recursive: true });
const entries = (suffix) => sources.filter((path) => path.endsWith(suffix)).map((path) => join('src', path));

const shared = {
  absWorkingDir: ROOT,
  bundle: true,
  platform: 'node',
  target: 'node20',
  outbase: 'src',
  outdir: 'dist',
  metafile: true,
  logLevel: 'warning',
};

rmSync(join(ROOT, 'dist'), { recursive: true, force: true });
const bundles = await Promise.all([
  // The command itself, as one function expression. src/base/package/code-cache.ts reads it as ASCII and
  // runs it in a vm.Script, where import() does not work.
  build({
    ...shared,
    entryPoints: ['src/cli/main.ts'],
    format: 'cjs',
    outExtension: { '.js': '.cjs' },
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
    legalComments: 'none',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': '__bundleUrl' },
    banner: {
      js: `(function (require, __filename) { 'use strict'; const __bundleUrl = require('node:url').pathToFileURL(__filename).href;`,
    },
    footer: { js: '})' },
  }),
  // One by one, so that only what an entry loads on demand becomes a chunk.
  ...entries('.entry.ts').map((entry) =>
    build({
      ...shared,
      entryPoints: [entry],
      format: 'esm',
      splitting: true,
      chunkNames: `${entry.slice('src/'.length, -'.entry.ts'.length)}.[name]-[hash]`,
      outExtension: { '.js': '.mjs' },
      // Bundled CommonJS packages call require() for Node's own modules.
      banner: {
        js: "import { createRequire as __requireFrom } from 'node:module'; const require = __requireFrom(import.meta.url);",
      },
    }),
  ),
  build({ ...shared, entryPoints: entries('.entry.cts'), format: 'cjs', outExtension: { '.js': '.cjs' } }),
  // The HTML report's script and style, which each report holds inline.
  build({
    ...shared,
    entryPoints: ['src/report/html/page/page.ts', 'src/report/html/page/page.css'],
    entryNames: 'report/html/[name]',
    platform: 'browser',
    target: 'es2023',
    minify: true,
  }),
]);
const main = join(ROOT, 'dist/cli/main.cjs');
if (/[^\0-\x7f]/.test(readFileSync(main, 'utf8')))
  throw new Error(`${main} is not ASCII: escape the characters of its regular expressions.`);
// By this last line, the bytecode cache tells one build from another.
appendFileSync(main, `// ${createHash('sha256').update(readFileSync(main)).digest('hex')}\n`);
await writeJsonSchemas();
const metafiles = bundles.map((bundle) => bundle.metafile);
writeFileSync(join(ROOT, 'dist', 'THIRD-PARTY-NOTICES.txt'), noticesFor(metafiles, ROOT));

// The runners' Ruby and Python files ship as they are.
for (const path of sources.filter((source) => /\.(rb|py)$/.test(source))) {
  cpSync(join(ROOT, 'src', path), join(ROOT, 'dist', path));
}
