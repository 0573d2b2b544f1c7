// What the cache holds for one suite.
import type { Replay } from '../../protocol/events.ts';
import type { Changes, Tree } from './tree.ts';

export const INPUT_KINDS = [
  'content',
  'type',
  'list',
  'manifest',
  'variable',
  /** The names of the variables that are set: `all`, or those read `natively`. */
  'variables',
  /** Such as the runtime; present.ts has them. */
  'setting',
] as const;

/** One thing as it was when a file passed. A path is relative to the top of the tree, or else absolute. */
export interface Input {
  kind: (typeof INPUT_KINDS)[number];
  name: string;
  print: string;
}

/** What a file depends on, by itself or along with its whole suite. */
export interface Uses {
  inputs: Input[];
  /** The modules that it asked for. A file of such a name that comes or goes may change what it gets. */
  names: string[];
  /** The paths that it makes afresh, and those that it changes in another way. */
  made: string[];
  wrote: string[];
  /** Any file that comes or goes may matter. */
  searches?: boolean;
  /** Why it depends on the whole tree, such as `starts a process`. */
  wide?: string;
  /** A listener had something else than this machine, so the pass says nothing of a local run. */
  onlyRemote?: boolean;
}

/** The run that a pass comes from. */
export interface Origin extends Uses {
  /** How its tree differed from the store's. */
  changes: Changes;
}

export interface Pass extends Uses {
  origin: Origin;
  durationMs: number;
  /** The JSON of its tests, which is parsed only for a hit. */
  tests: string;
  /** Present when the suite has reporters. */
  replays?: Replay[];
}

export interface Records {
  /** As it was in the last run that recorded something. */
  tree: Tree;
  /** By `fileKey`, the last used first. */
  passes: Map<string, Pass[]>;
  /** The reports that Gorgon or the project's reporters have written. Some are folders. */
  reports: string[];
}

export const fileKey = ({ path, project }: { path: string; project?: string }): string =>
  project === undefined ? path : `${path}\0${project}`;
