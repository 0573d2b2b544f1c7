import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ROOT } from '../root.js';
import { giveUp } from '../run.js';

/** An import() of a path that is not written out. The bundler cannot follow it, so it needs tsx. */
const COMPUTED_IMPORT = /\bimport\([^'"]/;

/** A folder that goes when this process ends. It is inside the repository, where bundles find its packages. */
export function scratchFolder() {
  fs.mkdirSync(join(ROOT, '.cache'), { recursive: true });
  const scratch = fs.mkdtempSync(join(ROOT, '.cache', 'tests-'));
  process.once('exit', () => fs.rmSync(scratch, { recursive: true }));
  return scratch;
}

/** Loading a file through tsx takes longer than many a file's tests. Returns where a file's bundle is, if it has one. */
export async function bundleTests(files) {
  const { build } = await import('esbuild');
  const outdir = scratchFolder();
  const bundled = files.filter((file) => !COMPUTED_IMPORT.test(fs.readFileSync(resolve(ROOT, file), 'utf8')));
  await build({
    absWorkingDir: ROOT,
    entryPoints: bundled.map((file, index) => ({ in: resolve(ROOT, file), out: String(index) })),
    bundle: true,
    format: 'esm',
    platform: 'node',
    outdir,
    outExtension: { '.js': '.mjs' },
    sourcemap: true,
    sourcesContent: false,
    plugins: [{ name: 'as-if-unbundled', setup: asIfUnbundled }],
    // esbuild has printed its error.
  }).catch(() => giveUp('Stopped, because the tests do not compile.'));
  return (file) => (bundled.includes(file) ? join(outdir, `${bundled.indexOf(file)}.mjs`) : undefined);
}

/** Node loads the packages, except a file named by its path in one. Each module keeps its own URL. */
function asIfUnbundled(bundler) {
  bundler.onResolve({ filter: /^[^./]/ }, ({ path }) => (path.endsWith('.js') ? null : { external: true }));
  // A copy of a file that our source patches would leave the package's own unpatched.
  bundler.onResolve({ filter: /^\..*\/node_modules\// }, ({ path, resolveDir }) => ({
    path: pathToFileURL(resolve(resolveDir, path)).href,
    external: true,
  }));
  bundler.onLoad({ filter: /\.[jt]s$/ }, async ({ path }) => {
    const source = fs.readFileSync(path, 'utf8');
    if (!source.includes('import.meta.url')) return null;
    const { code } = await bundler.esbuild.transform(source, {
      loader: path.slice(-2),
      define: { 'import.meta.url': JSON.stringify(pathToFileURL(path)) },
      sourcefile: path,
      sourcemap: 'inline',
    });
    return { contents: code };
  });
}
