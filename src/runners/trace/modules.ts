// Observes the modules that Node loads, and those that Vitest runs.
import { existsSync, readFileSync } from 'node:fs';
import Module from 'node:module';
import { fileURLToPath } from 'node:url';
import vm from 'node:vm';
import { COMPILER, NATIVE_TOOL, OURS } from './callers.ts';
import type { Recorder, Scope } from './recorder.ts';
import { observing, wrap } from './wrap.ts';

const [exists, read] = [existsSync, readFileSync];

/** These read files, or run code, where no observer follows. */
const NATIVE =
  /^(?:node:(?:sqlite|wasi)|wasi|esbuild|vite|rollup|rolldown|lightningcss|@swc\/core)$|\/node_modules\/vite\/dist\/node\/index/;

/** A literal in an import, or in what Vite makes of one. */
const SPECIFIER =
  /(?:\bfrom\s*|\bimport\s*\(?\s*|_import__\(\s*|\.(?:mock|doMock|importActual|importMock)\(\s*)(["'`])([^"'`$\n]+)\1/g;
const COMPUTED = /\bimport\.meta\.glob|\bimport\s*\(\s*(?!(["'`])[^"'`$\n]+\1\s*[,)])/;

interface Resolved {
  url: string;
}
type Resolve = (
  specifier: string,
  context: { parentURL?: string },
  next: (...args: unknown[]) => Resolved,
) => Resolved;
const { registerHooks } = Module as { registerHooks?: (hooks: { resolve: Resolve }) => unknown };

/** The hidden folders in node_modules are caches, except for the stores of package managers. */
export const isInstalled = (path: string): boolean =>
  /\/node_modules\/|\/\.yarn\//.test(path) && !/\/node_modules\/\.(?:cache|vite|tmp)/.test(path);

export function noteModule(path: string, recorder: Recorder, scope?: Scope): void {
  if (recorder.dependencies.has(path)) return;
  for (const made of recorder.made.keys()) if (`${path}/`.startsWith(`${made}/`)) return;
  recorder.hasCompiler ||= COMPILER.test(path);
  if (isInstalled(path)) recorder.noteDependency(path);
  else if (!path.includes('/node_modules/')) recorder.note('module', path, scope);
}

/** Whether or not it is found, and whether or not a mock runs in its place. */
export function asksFor(module: string, recorder: Recorder): void {
  const name = module.replace(/\?.*/, '');
  const isNative = NATIVE.test(name) || NATIVE_TOOL.test(name) || name.endsWith('.node');
  if (isNative && !recorder.compiles) recorder.note('opaque', 'runs native code');
  if (!name.includes('/node_modules/')) recorder.note('missing', name.replace(/^node:/, ''));
}

/** For an ES module on a Node without hooks, which tells nothing of the imports that fail. */
export function noteImported(path: string, recorder: Recorder): void {
  noteLoaded(path, recorder);
  if (!path.includes('/node_modules/') && !path.startsWith(OURS) && !registerHooks)
    scan(path, read(path, 'utf8'), recorder);
}

function noteLoaded(path: string, recorder: Recorder): void {
  recorder.loaded.add(path);
  noteModule(path, recorder, recorder.hasSandboxes ? 'shared' : 'own');
}

function scan(path: string, code: string, recorder: Recorder): void {
  for (const [, , specifier = ''] of code.matchAll(SPECIFIER)) asksFor(specifier, recorder);
  if (COMPUTED.test(read(path, 'utf8'))) recorder.note('search', '');
}

export function watchModules(recorder: Recorder): void {
  const see = (action: () => void): void =>
    observing(action, () => recorder.note('opaque', 'cannot be observed'));
  const resolving = <T>(name: string, parent: string, find: () => T, placeOf: (found: T) => string): T => {
    if (NATIVE.test(name) && (name.startsWith('node:') || (!isInstalled(parent) && !parent.includes(OURS))))
      see(() => asksFor(name, recorder));
    try {
      const found = find();
      const place = placeOf(found);
      if (/^(?:\/|file:)/.test(place))
        see(() => noteLoaded(place[0] === '/' ? place : fileURLToPath(place), recorder));
      return found;
    } catch (error) {
      see(() => recorder.note('missing', name, recorder.hasSandboxes ? 'shared' : 'own'));
      throw error;
    }
  };

  wrap(Module, '_resolveFilename', (call, [name, parent]) =>
    resolving(String(name), (parent as { filename?: string } | undefined)?.filename ?? '', call, String),
  );
  // A loader may replace the function above, and not call it.
  wrap(Module.prototype, 'load', (call, [path]) => (see(() => noteLoaded(String(path), recorder)), call()));
  registerHooks?.({
    resolve: (name, context, next) =>
      resolving(
        name,
        context.parentURL ?? '',
        () => next(name, context),
        ({ url }) => url,
      ),
  });

  wrap(vm, 'runInThisContext', (call, [code, options]) => {
    const name = (options as { filename?: unknown } | undefined)?.filename;
    const path = typeof name === 'string' && name.startsWith('/') ? name.replace(/\?.*/, '') : undefined;
    if (path === undefined || !String(code).includes('__vite_ssr_')) return call();
    see(() => {
      if (!exists(path)) return;
      noteModule(path, recorder);
      if (!isInstalled(path)) scan(path, String(code), recorder);
    });
    return call();
  });
}
