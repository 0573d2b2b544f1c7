// Turns the traces that a job's processes wrote (protocol/trace.ts) into what the originator is told.
import { lstatSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { contentPrint, listPrint, manifestPrint, statOf, typePrint } from '../../base/fs/fingerprint.ts';
import { withinAny } from '../../base/fs/within.ts';
import { packageRoot } from '../../base/package/own-package.ts';
import type { Suite } from '../../protocol/job.ts';
import type { Assignment } from '../../protocol/manager.ts';
import { FACT_KINDS, TRACE_VARIABLE, type Fact, type FactKind } from '../../protocol/trace.ts';
import { UNSTABLE, variablePrint, type SuiteInputs } from '../../protocol/used-inputs.ts';
import { runnerNamed } from '../../runners/registry.ts';
import { observedEnv } from '../../runners/trace/preload.ts';

const PRINTS: Partial<Record<FactKind, (path: string) => string>> = {
  module: contentPrint,
  read: contentPrint,
  exists: typePrint,
  absent: typePrint,
  list: listPrint,
  manifest: manifestPrint,
  // Reading thousands of files would delay each verdict, and the lockfile has chosen them.
  dependency: (path) => String(statOf(path)?.size),
};

const isPath = (kind: FactKind): boolean => kind in PRINTS || kind === 'made' || kind === 'wrote';

export class Traces {
  readonly #assignment: Assignment;
  readonly #scratch: string;
  readonly #beganAtMs = Date.now();
  readonly #envs = new Map<Suite, NodeJS.ProcessEnv>();
  /** The top of the source, here and on the originator. */
  readonly #top: { here: string; there: string };

  constructor(assignment: Assignment, scratch: string) {
    this.#assignment = assignment;
    this.#scratch = scratch;
    const { root, job } = assignment;
    const up = job.member?.replaceAll(/[^/]+/g, '..') ?? '.';
    this.#top = { here: resolve(root, up), there: resolve(job.root, up) };
  }

  /** A suite's environment, with what makes its processes write traces. */
  envFor(suite: Suite, env: NodeJS.ProcessEnv, role: 'host' | 'worker'): NodeJS.ProcessEnv {
    const { traces } = runnerNamed(suite.runner);
    const traced = { ...env, [TRACE_VARIABLE]: undefined };
    if (!this.#assignment.job.trace || !traces) return traced;
    if (!this.#envs.has(suite)) this.#envs.set(suite, env);
    mkdirSync(this.#folderOf(suite), { recursive: true });
    return {
      ...(traces === 'all' || traces === role ? observedEnv(env) : env),
      [TRACE_VARIABLE]: this.#folderOf(suite),
    };
  }

  /** Call it once every process has ended. */
  collect(): SuiteInputs[] {
    return this.#assignment.job.suites.map((suite) => this.#inputsOf(suite));
  }

  #folderOf(suite: Suite): string {
    return join(this.#scratch, `traces-${this.#assignment.job.suites.indexOf(suite)}`);
  }

  #inputsOf(suite: Suite): SuiteInputs {
    const env = this.#envs.get(suite);
    const all = env ? readFacts(this.#folderOf(suite)) : [];
    const isOurs = withinAny([this.#scratch, join(packageRoot(), 'dist')]);
    const isMade = withinAny(all.flatMap(([kind, path, owner]) => (kind === 'made' && !owner ? path : [])));
    const facts: SuiteInputs['facts'] = [];
    const places = new Map<string, number>();
    const owners = new Map<string | undefined, Set<number>>();
    for (const [kind, name, owner] of all) {
      // What set-up or the framework has made is no input. A process that reads a path and then makes it still
      // has that input, and only such a fact has the path itself and no owner.
      if (isPath(kind) && (isOurs(name) || isMade(owner && kind !== 'made' ? name : dirname(name)))) continue;
      const key = `${kind} ${name}`;
      const place = places.get(key) ?? facts.length;
      if (place === facts.length) facts.push([kind, this.#there(name), this.#print(kind, name, env ?? {})]);
      places.set(key, place);
      const whose = kind === 'dependency' ? undefined : owner;
      owners.set(whose, (owners.get(whose) ?? new Set<number>()).add(place));
    }
    const files = [...owners].flatMap(([owner, own]): SuiteInputs['files'] =>
      owner === undefined ? [] : [[this.#there(owner), [...own]]],
    );
    return { facts, shared: [...(owners.get(undefined) ?? [])], files };
  }

  #print(kind: FactKind, name: string, env: NodeJS.ProcessEnv): string | null {
    const print = PRINTS[kind];
    if (print && this.#hasChanged(kind, name)) return UNSTABLE;
    if (this.#assignment.job.source.transport === 'in-place') return null;
    return kind === 'variable' ? variablePrint(name, env, this.#top.here) : (print?.(name) ?? null);
  }

  #hasChanged(kind: FactKind, path: string): boolean {
    const stats = statOf(path) ?? statOf(path, lstatSync);
    if (kind === 'absent' || !stats) return (kind === 'absent') !== !stats;
    return kind !== 'exists' && !stats.isDirectory() && stats.ctimeMs > this.#beganAtMs;
  }

  #there(path: string): string {
    const { here, there } = this.#top;
    return `${path}/`.startsWith(`${here}/`) ? there + path.slice(here.length) : path;
  }
}

/** Throws for a damaged trace: part of one would pass for all that a file used. */
function readFacts(folder: string): Fact[] {
  const kinds = new Set<unknown>(FACT_KINDS);
  // Most lines are dependencies, which every process has.
  const lines = new Set<string>();
  for (const name of readdirSync(folder))
    for (const line of readFileSync(join(folder, name), 'utf8').split('\n')) if (line) lines.add(line);
  const facts = [...lines].map((line) => JSON.parse(line) as Fact);
  if (facts.some(([kind, name]) => !kinds.has(kind) || typeof name !== 'string'))
    throw new Error('A trace is damaged.');
  return facts;
}
