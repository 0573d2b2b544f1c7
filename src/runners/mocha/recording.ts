// Saves the events of a run as plain data, and makes Mocha's objects of them again. Mocha's parallel mode sends
// less: no tree, and nothing that a plugin has added to a test, so that many reporters fail under it.
import { HOOK_KINDS, type MochaClass, type MochaRunner, type MochaSuite, type Runnable } from './api.ts';

const EVENTS = [
  'suite',
  'suite end',
  'test',
  'test end',
  'hook',
  'hook end',
  'pass',
  'fail',
  'pending',
  'retry',
];
/** References that are made anew, and what only a running test has. */
const NOT_DATA =
  /^(?:parent|ctx|fn|callback|timer|suites|tests|_(?!slow$|timeout$|retries$|currentRetry$).*)$/;

interface Member {
  /** `retry` is a test's later try, which is in no list of its suite. */
  kind: 'suite' | 'test' | 'retry' | `_${(typeof HOOK_KINDS)[number]}`;
  /** An index into the members. Absent for the root. */
  parent?: number;
  firstTry?: number;
  data: Record<string, unknown>;
}

export interface Recording {
  members: Member[];
  /** `inRoot`: it is outside every `describe`. */
  events: { name: string; member: number; error?: object; inRoot: boolean }[];
}

type Node = (Runnable | MochaSuite) & { parent?: unknown };

function plainError(error: unknown): object | undefined {
  if (typeof error !== 'object' || error === null) return undefined;
  const { name, message, stack, cause } = error as Error;
  return { ...error, name, message, stack, ...(cause !== error && { cause: plainError(cause) }) };
}

/** Call the returned function at the end of the run, while its tests are still in the root suite. */
export function record(runner: MochaRunner, wanted: 'all' | 'failures'): () => Recording {
  const root = runner.suite;
  const heard: { name: string; node: Node; error?: object; inRoot: boolean }[] = [];
  let depth = 0;
  for (const name of wanted === 'all' ? EVENTS : ['fail']) {
    runner.on(name, (node: Node, error: unknown) => {
      if (node === root) return;
      if (name === 'suite') depth++;
      heard.push({ name, node, error: plainError(error), inRoot: depth === 0 });
      if (name === 'suite end') depth--;
    });
  }

  return () => {
    const places = new Map<unknown, number>();
    const members: Member[] = [];
    const add = (node: Node, kind: Member['kind']): number => {
      const data = Object.entries(node).filter(([key]) => !NOT_DATA.test(key));
      const firstTry = kind === 'retry' ? places.get((node as Runnable).retriedTest?.()) : undefined;
      const err = plainError(Reflect.get(node, 'err'));
      places.set(node, members.length);
      return (
        members.push({
          kind,
          parent: places.get(node.parent),
          firstTry,
          data: { ...Object.fromEntries(data), err },
        }) - 1
      );
    };
    const addAllOf = (suite: MochaSuite): void => {
      // A root hook would be saved with every file, so it is kept only where it fails.
      for (const kind of suite === root ? [] : HOOK_KINDS)
        for (const hook of Reflect.get(suite, `_${kind}`) as Runnable[]) add(hook, `_${kind}`);
      for (const test of suite.tests) add(test.retriedTest?.() ?? test, 'test');
      for (const child of suite.suites) {
        add(child, 'suite');
        addAllOf(child);
      }
    };
    if (wanted === 'all') addAllOf(root);
    const events = heard.flatMap(({ node, ...event }) => {
      const isHook = 'type' in node && node.type === 'hook';
      if (isHook && !places.has(node) && event.name !== 'fail') return [];
      const isAfter = String(Reflect.get(node, 'title')).startsWith('"after');
      const hookKind = isAfter ? '_afterAll' : '_beforeAll';
      return { ...event, member: places.get(node) ?? add(node, isHook ? hookKind : 'retry') };
    });
    return { members, events };
  };
}

export interface Restored {
  name: string;
  node: Node | undefined;
  error: Error | undefined;
  inRoot: boolean;
}

const asError = (plain: unknown): Error | undefined =>
  plain ? Object.assign(new Error(), plain) : undefined;

/** Adds the recording's suites and tests to `root`, and returns its events. */
export function restore({ members, events }: Recording, root: MochaSuite, Mocha: MochaClass): Restored[] {
  const nodes: Node[] = [];
  for (const { kind, parent: place, firstTry, data } of members) {
    const [parent, title] = [(nodes[place ?? -1] ?? root) as MochaSuite, String(data.title)];
    const Runnable = kind === 'test' || kind === 'retry' ? Mocha.Test : Mocha.Hook;
    const node = kind === 'suite' ? Mocha.Suite.create(parent, title) : new Runnable(title);
    if (kind === 'test') parent.addTest(node as Runnable);
    if (kind.startsWith('_')) (Reflect.get(parent, kind) as Node[]).push(node);
    const ctx: unknown = Reflect.get(parent, 'ctx');
    const own =
      kind === 'suite' ? {} : { parent, ctx, _retriedTest: nodes[firstTry ?? -1], err: asError(data.err) };
    nodes.push(Object.assign(node, data, own));
  }
  return events.map(({ member, error, ...event }) => ({
    ...event,
    node: nodes[member],
    error: asError(error),
  }));
}
