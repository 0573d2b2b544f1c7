// Which of Vitest's reporters run on the originator, and what a worker saves for them.
import type { ReporterKind } from '../reporters/sort.ts';
import type { ReporterEntry, TestError, Vitest } from './api.ts';

const DRAWS = /^(?:default|basic|verbose|dot|tree|agent|minimal|hanging-process|github-actions)$/;

/** A file, a suite or a test, as Vitest's blob reporter saves it too. */
export interface Task {
  id: string;
  type: string;
  mode: string;
  result?: { state: string };
  tasks?: Task[];
}

export interface FileTask extends Task {
  filepath: string;
  projectName?: string;
  pool?: string;
  meta?: { typecheck?: boolean };
}

/** JSON has lost each task's references to its parents. */
export interface Saved {
  task: FileTask;
  unhandled: TestError[];
}

function partsOf(entry: ReporterEntry): [name?: string, options?: { outputFile?: string; stdout?: boolean }] {
  return typeof entry === 'string' ? [entry] : Array.isArray(entry) ? (entry as [string]) : [];
}

export function nameOf(entry: ReporterEntry): string {
  return partsOf(entry)[0] ?? (entry.constructor === Object ? 'in the config' : entry.constructor.name);
}

export function kindOf(entry: ReporterEntry, { config: { outputFile }, version }: Vitest): ReporterKind {
  const [name = '', options = {}] = partsOf(entry);
  if (DRAWS.test(name)) return 'draws';
  if (/^tap(?:-flat)?$/.test(name)) return 'prints';
  if (name !== 'json' && name !== 'junit') return 'runs';
  const hasFile = options.outputFile ?? (typeof outputFile === 'string' ? outputFile : outputFile?.[name]);
  // From Vitest 5, they have a file by default.
  return hasFile || (Number.parseInt(version, 10) >= 5 && !options.stdout) ? 'runs' : 'prints';
}
