// Gives saved results to Jest's reporters: its own command line runs, with a runner that runs nothing.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Argv, Configs, GlobalConfig, Installation, Test } from './api.ts';
import { packagesOf, sequencerOf, type Jest } from './internals.ts';
import type { RunResult } from './reporters.ts';
import { projectNames } from './suite-data.ts';

/** For a worker. Its console writes at once, and an older Jest then keeps nothing for a result's `console`. */
export function keepConsole(jest: Jest): void {
  const { CustomConsole, BufferedConsole } = jest('@jest/console');
  if ('_addToBuffer' in CustomConsole.prototype) return;
  const buffers = new WeakMap<object, unknown[]>();
  for (const method of ['_log', '_logError']) {
    const original = Reflect.get(CustomConsole.prototype, method) as (...args: unknown[]) => void;
    Reflect.set(
      CustomConsole.prototype,
      method,
      function keep(this: object, type: unknown, message: unknown) {
        const buffer = buffers.get(this) ?? [];
        buffers.set(this, buffer);
        BufferedConsole.write(buffer, type, message, 3);
        original.call(this, type, message);
      },
    );
  }
  Reflect.set(CustomConsole.prototype, 'getBuffer', function getBuffer(this: object) {
    return buffers.get(this);
  });
}

interface Replay {
  args: string[];
  overrides: (read: GlobalConfig) => Promise<object>;
  /** Nothing for a file that did not run in this project. */
  resultsOf: (path: string, project: string) => (() => RunResult[]) | undefined;
}

export async function replay(
  installation: Installation,
  { args, overrides, resultsOf }: Replay,
): Promise<void> {
  const jest = packagesOf(installation);
  const fromCore = createRequire(
    createRequire(join(installation.folder, 'package.json')).resolve('@jest/core'),
  );
  const withoutSetUp = { globalSetup: undefined, globalTeardown: undefined };
  let names: ReturnType<typeof projectNames> | undefined;
  const find = ({ path, context }: Test): ReturnType<Replay['resultsOf']> =>
    resultsOf(path, names?.get(context.config) ?? '');

  const { readConfigs } = jest('jest-config');
  Reflect.set(
    jest('jest-config'),
    'readConfigs',
    async (argv: Argv, projects: string[]): Promise<Configs> => {
      const read = await readConfigs(argv, projects);
      const configs = read.configs.map((config) => ({
        ...config,
        ...withoutSetUp,
        runner: fromCore.resolve('jest-runner'),
      }));
      names = projectNames(configs);
      (await sequencerOf(jest, read.globalConfig)).sort = (tests): Test[] => tests.filter(find);
      return {
        ...read,
        configs,
        globalConfig: { ...read.globalConfig, ...withoutSetUp, ...(await overrides(read.globalConfig)) },
      };
    },
  );

  const listeners = new Map<string, (args: unknown[]) => unknown>();
  const emit = (event: string, ...values: unknown[]): unknown => listeners.get(event)?.(values);
  Object.assign(jest('jest-runner').default.prototype, {
    on: (event: string, listener: (args: unknown[]) => unknown) => (
      listeners.set(event, listener),
      () => listeners.delete(event)
    ),
    async runTests(tests: Test[]) {
      for (const test of tests) {
        await emit('test-file-start', test);
        for (const result of find(test)?.() ?? []) {
          const cases = 'outcome' in result ? result.outcome.testResults : [];
          for (const each of cases.filter(({ status }) => status !== 'pending'))
            await emit('test-case-result', test.path, each);
          await ('outcome' in result
            ? emit('test-file-success', test, result.outcome)
            : emit('test-file-failure', test, result.error));
        }
      }
    },
  });
  await jest('jest-cli').run(args);
}
