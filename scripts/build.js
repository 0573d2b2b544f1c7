// Bundles each `*.entry.ts` (as ESM) and `*.entry.cts` (as CommonJS) under src/ into dist/.
// A bundle starts in less than half the time of the same modules loaded one by one.
import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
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
  build({
    ...shared,
    entryPoints: entries('.entry.ts'),
    format: 'esm',
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    outExtension: { '.js': '.mjs' },
    // Bundled CommonJS packages call require() for Node's own modules.
    banner: {
      js: "import { createRequire as __requireFrom } from 'node:module'; const require = __requireFrom(import.meta.url);",
    },
  }),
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
await writeJsonSchemas();
const metafiles = bundles.map((bundle) => bundle.metafile);
writeFileSync(join(ROOT, 'dist', 'THIRD-PARTY-NOTICES.txt'), noticesFor(metafiles, ROOT));

// The parts of a runner that are written in its framework's own language ship as they are.
for (const path of sources.filter((source) => /\.(rb|py)$/.test(source))) {
  cpSync(join(ROOT, 'src', path), join(ROOT, 'dist', path));
}
