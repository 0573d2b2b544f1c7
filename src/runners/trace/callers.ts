// Says whose code made a call, from the stack.
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Recorder, Scope } from './recorder.ts';

const RealError = Error;
export const OURS = `${resolve(__dirname, '../..')}/`;

const packages = (names: string): RegExp => new RegExp(`/node_modules/(?:${names})/(?!.*node_modules/)`);

const JEST = packages('jest-(?!environment)[\\w-]+|@jest/[\\w-]+|source-map-support');
export const VITE = packages('vite|rolldown-vite|vite-node|vitest|@vitest/[\\w-]+|tinypool|tsconfck');
/** Jest's index of all files. */
export const CRAWLER = packages('jest-haste-map|jest-worker|fb-watchman');
/** They read files in native code, which is harmless while they only compile what is loaded. */
export const NATIVE_TOOL = packages(
  'esbuild|rollup|rolldown|lightningcss[\\w-]*|fsevents|detect-libc|unrs-resolver|oxc-[\\w-]+|@(?:esbuild|rollup|rolldown|swc|unrs|oxc-[\\w-]+)/[\\w-]+',
);
export const COMPILER = packages(
  'tsx|ts-node|esbuild-register|@swc-node/[\\w-]+|@swc/register|vitest|jest-(?:cli|config|resolve|runtime)',
);
export const DETECTOR = packages('ci-info|std-env');
const OTHER_TOOL = packages(
  'mocha|gensync|debug|obug|yargs|resolve|browserslist|find-up|locate-path|path-exists|escalade|typescript|get-tsconfig|(?:ts|babel)-jest|@babel/[\\w-]+',
);

export const isTool = (file: string): boolean =>
  [JEST, VITE, CRAWLER, NATIVE_TOOL, COMPILER, OTHER_TOOL].some((tools) => tools.test(file));

export interface Caller {
  /** The nearest code that is not Node's own. Empty where Node calls back by itself. */
  file: string;
  /** One of Node's loaders made the call; with `isImport`, to read an ES module. */
  isLoader: boolean;
  isImport: boolean;
  isOurs: boolean;
  /** The project's own code is among the callers. */
  isForProject: boolean;
  scope: Scope;
}

export function callerOf(recorder: Recorder): Caller {
  const frames = stack().filter((file) => file !== __filename);
  const nearest = frames.find((file) => /^(?:\/|file:)/.test(file) && !file.includes('/graceful-fs/')) ?? '';
  const file = nearest.startsWith('file:') ? fileURLToPath(nearest) : nearest;
  const outlivesFile = recorder.hasSandboxes && recorder.loaded.has(file) && !JEST.test(file);
  const isLoader = frames[0]?.startsWith('node:internal/modules/') ?? false;
  return {
    file,
    isLoader,
    isImport: frames[0] === 'node:internal/modules/esm/load',
    isOurs: file.startsWith(OURS) && !isLoader,
    isForProject: frames.some(
      (each) => /^(?:\/|file:)/.test(each) && !each.includes('/node_modules/') && !each.includes(OURS),
    ),
    scope: outlivesFile ? 'shared' : 'own',
  };
}

function stack(): string[] {
  // oxlint-disable-next-line typescript/unbound-method -- it is only put back
  const { prepareStackTrace, stackTraceLimit } = RealError;
  const holder: { stack?: unknown } = {};
  try {
    RealError.stackTraceLimit = 16;
    RealError.prepareStackTrace = (_, sites): string[] => sites.map((site) => site.getFileName() ?? '');
    RealError.captureStackTrace(holder);
    return Array.isArray(holder.stack) ? (holder.stack as string[]) : [];
  } catch {
    // A test has frozen Error. The call then counts as its own.
    return [];
  } finally {
    Reflect.set(RealError, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(RealError, 'stackTraceLimit', stackTraceLimit);
  }
}
