// How a runner's own code reaches the observer of its process. There is one only when the cache is on.
import type { FactKind } from '../../protocol/trace.ts';

export const HANDLE = Symbol.for('gorgon.observer');

/** For a process that runs one test file: that file. */
export const OWNER_VARIABLE = 'GORGON_TRACE_FILE';

export interface Observer {
  /** A fact of the running file, or else of the suite. */
  note: (kind: FactKind, name: string) => void;
  /** A standby has learned its job's folder. */
  writesTo: (folder: string) => void;
  /** The process runs the suite's files, and they share all that it uses. */
  coversSuite: () => void;
  /** From now on the facts are this file's, unless they come from code that outlives its sandbox. */
  runsInSandbox: (file: string | undefined) => void;
  /** Call it once for each sandbox, before any of the project's code runs there. */
  watchSandbox: (sandbox: typeof globalThis) => void;
  /** The running file has asked for a module: by this name, or at this path. */
  asksFor: (module: string) => void;
  /** The process compiles modules for others, which say themselves what they run. */
  compiles: () => void;
  /** For the framework's search for test files, which the listing repeats in every run. */
  unobserved: <T>(search: () => Promise<T>) => Promise<T>;
}

export const observer = (): Observer | undefined => Reflect.get(process, HANDLE) as Observer | undefined;

export const preloadOption = (file: string): string => `--require "${file.replaceAll(/["\\]/g, '\\$&')}"`;

export const withPreload = (file: string, options: string | undefined): string =>
  options === undefined ? preloadOption(file) : `${preloadOption(file)} ${options}`;
