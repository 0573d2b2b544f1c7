// Turns what the managers observed of one suite into what its files depend on.
import { dirname, isAbsolute, join } from 'node:path';
import { statOf } from '../../base/fs/fingerprint.ts';
import { withinAny } from '../../base/fs/within.ts';
import { findProgram } from '../../base/process/find-program.ts';
import type { Suite } from '../../protocol/job.ts';
import type { FactKind } from '../../protocol/trace.ts';
import { UNSTABLE, type SuiteInputs } from '../../protocol/used-inputs.ts';
import { isConfig, isCoverage, isPlain, moduleName, packageName } from './paths.ts';
import { INSTALLED_FILES, type Present } from './present.ts';
import type { Input, Uses } from './records.ts';
import type { Changes } from './tree.ts';
import { isOfMachine, isOfShell } from './variables.ts';

type Fact = SuiteInputs['facts'][number];

const INPUT_OF: Partial<Record<FactKind, Input['kind']>> = {
  module: 'content',
  read: 'content',
  dependency: 'content',
  exists: 'type',
  absent: 'type',
  list: 'list',
  manifest: 'manifest',
};

export interface Found extends Uses {
  isObserved: boolean;
  /** Why a pass cannot be recorded. */
  spoiled?: string;
}

export interface Observation {
  suite: Suite;
  /** One for each listener. */
  traces: SuiteInputs[];
  /** After the run. */
  present: Present;
  /** The tree's files that were written while it ran, and when it began. */
  touched: Set<string>;
  beganAtMs: number;
  /** Those of them that it has left different. */
  changed: Changes;
  local: boolean;
  hasCallbacks: boolean;
}

export class Observed {
  readonly shared: Found;
  readonly #observation: Observation;
  readonly #facts = new Map<string, Fact[]>();
  readonly #touchedFolders: Set<string>;
  readonly #isWritten: (path: string) => boolean;

  constructor(observation: Observation) {
    this.#observation = observation;
    const { traces, present, touched, changed, hasCallbacks } = observation;
    const { nameOf } = present.checkout;
    const pick = (facts: Fact[], places: number[]): Fact[] => places.flatMap((at) => facts.slice(at, at + 1));
    for (const { facts, files } of traces)
      for (const [file, own] of files)
        this.#facts.set(file, [...(this.#facts.get(file) ?? []), ...pick(facts, own)]);
    this.#touchedFolders = new Set([...touched].map((path) => dirname(path)));
    const written = traces.flatMap(({ facts }) =>
      facts.flatMap(([kind, name]) => (kind === 'made' || kind === 'wrote' ? nameOf(name) : [])),
    );
    this.#isWritten = withinAny(written.filter((path) => path !== '.'));

    const seen = traces.flatMap(({ facts, shared }) => pick(facts, shared));
    const found = this.#read([...seen, ...namedFiles(observation)], true);
    const settings = [...present.settings.keys()].map((name) => present.input('setting', name));
    const named = new Set(traces.flatMap(({ facts }) => facts.map(([, name]) => nameOf(name))));
    // Native code may have read it before the change, or after.
    const unexplained = [...touched].find((path) =>
      isConfig(path)
        ? !this.#isWritten(dirname(path))
        : changed.has(path) && !isPlain(path) && !named.has(path) && !this.#isWritten(path),
    );
    const measures = written.some((path) => !isAbsolute(path) && isCoverage(path));
    this.shared = {
      ...found,
      inputs: [...settings, ...present.variables('natively'), ...found.inputs],
      wide: found.wide ?? (hasCallbacks ? 'has callbacks' : undefined),
      spoiled: measures ? 'they measure coverage' : (found.spoiled ?? this.#changed(unexplained)),
    };
  }

  /** `file` is absolute. */
  async usesOf(file: string): Promise<Found> {
    const { present, touched, local } = this.#observation;
    const own = this.#read([...(this.#facts.get(file) ?? []), ['module', file, null]], false);
    const isObserved = own.isObserved || (this.shared.isObserved && this.#facts.size === 0);
    const wide = own.wide ?? this.shared.wide ?? (isObserved ? undefined : 'cannot be observed');
    if (!wide) return own;
    await present.readInstalledFiles();
    const isOutput = withinAny([...own.made, ...this.shared.made]);
    return {
      ...own,
      wide,
      inputs: [...own.inputs, ...present.variables('all'), present.input('setting', INSTALLED_FILES)],
      // A listener has other variables, and none of the files that git ignores.
      onlyRemote: local ? undefined : true,
      spoiled: own.spoiled ?? this.#changed([...touched].find((path) => !isOutput(path))),
    };
  }

  #read(facts: Fact[], isShared: boolean): Found {
    const { present } = this.#observation;
    const { nameOf, isIgnored } = present.checkout;
    const found: Found = { inputs: [], names: [], made: [], wrote: [], isObserved: false };
    // Node reads every variable as it starts a process.
    const readsAll = facts.some(([kind]) => kind === 'opaque' || kind === 'variables');
    for (const fact of facts) {
      const [kind, what, seen] = fact;
      if (kind === 'observed') {
        found.isObserved = true;
        if (what !== present.settings.get('the runtime')) found.onlyRemote = true;
      } else if (kind === 'opaque') found.wide ??= what;
      else if (kind === 'search') found.searches = true;
      else if (kind === 'missing') found.names.push(moduleName(what));
      else if (kind === 'variables') {
        found.inputs.push(...present.variables('all'));
        if (!this.#observation.local) found.onlyRemote = true;
      } else if (kind === 'variable') {
        if (isOfShell(what) && (isShared || readsAll)) continue;
        const input = present.input('variable', what);
        found.inputs.push(input);
        if (seen !== null && seen !== input.print && !(isShared && isOfMachine(what)))
          found.onlyRemote = true;
      } else if (kind === 'made' || kind === 'wrote') {
        if (!isAbsolute(nameOf(what)) && nameOf(what) !== '.') found[kind].push(nameOf(what));
      } else if (!isIgnored(nameOf(what))) this.#readPath(fact, found);
    }
    return { ...found, inputs: [...new Set(found.inputs)], names: [...new Set(found.names)] };
  }

  #readPath([kind, file, seen]: Fact, found: Found): void {
    const { present } = this.#observation;
    const name = present.checkout.nameOf(file);
    const input = present.input(INPUT_OF[kind] ?? 'content', name);
    found.inputs.push(input);
    if (kind === 'module') found.names.push(moduleName(name));
    if (kind === 'dependency') found.names.push(packageName(name));
    if (seen === UNSTABLE || this.#hasChanged(input, file)) found.spoiled ??= this.#changed(name);
    if (seen === null || seen === (kind === 'dependency' ? String(statOf(file)?.size) : input.print)) return;
    found.onlyRemote = true;
    // A listener's install has built it, from files that nobody watched.
    if (input.kind === 'content' && kind !== 'dependency' && !isAbsolute(name))
      found.wide ??= 'uses a file that a listener builds';
  }

  #hasChanged({ kind, name }: Input, file: string): boolean {
    const { touched, beganAtMs, present } = this.#observation;
    if (kind === 'type') return touched.has(name) && !this.#isWritten(name);
    if (kind === 'list' && !isAbsolute(name)) return this.#touchedFolders.has(name);
    if (present.scan.tree.has(name) || touched.has(name)) return touched.has(name);
    const stats = statOf(file);
    return stats !== undefined && (kind === 'list' || !stats.isDirectory()) && stats.ctimeMs >= beganAtMs;
  }

  #changed(name: string | undefined): string | undefined {
    return name && `${this.#observation.present.checkout.shown(name)} changed during the run`;
  }
}

/** The files that a suite's arguments name, and its program. Only the listing, or nobody, may see them read. */
function namedFiles({ suite, present }: Observation): Fact[] {
  const cwd = join(present.checkout.root, suite.cwd);
  const words = [...suite.nodeArgs, ...suite.args, ...(suite.command ?? [])];
  const values = words.flatMap((word, at) => {
    const value = word.startsWith('-') ? /=(.+)/.exec(word)?.[1] : word;
    const isOperand =
      !suite.command && !word.startsWith('-') && !/^--?(?:c|config|.*file)$/.test(words[at - 1] ?? '');
    return value === undefined || isOperand ? [] : isAbsolute(value) ? value : join(cwd, value);
  });
  const program = suite.command?.[0] && findProgram(suite.command[0], present.env);
  return [...values, ...(program ? [program] : [])].flatMap((file): Fact[] =>
    statOf(file)?.isFile() && !present.checkout.isIgnored(present.checkout.nameOf(file))
      ? [['read', file, null]]
      : [],
  );
}
