// `react-scripts test` and its like call `require('jest').run(argv)` in their own process, where no shim sees
// it.
import Module from 'node:module';
import { ask } from './ask.ts';
import { leave, type ShimSettings } from './settings.ts';

interface JestModule {
  [key: string | symbol]: unknown;
  run: (argv?: string[], project?: string) => Promise<void>;
}

export function catchJest(settings: ShimSettings): void {
  const loader = Module as unknown as { _load: (request: string, ...rest: unknown[]) => unknown };
  const load = loader._load;
  loader._load = function (request, ...rest) {
    if (request !== 'jest') return load.call(this, request, ...rest);
    // Loading Jest takes long, and a program that only runs it needs nothing of it here.
    const real = (): JestModule => load.call(this, request, ...rest) as JestModule;
    const run: JestModule['run'] = async (argv = process.argv.slice(2), project?) => {
      const front = ['node', ...process.execArgv, 'node_modules/.bin/jest'];
      const answer = project
        ? { words: [...front, ...argv] }
        : await ask([...front, ...argv], process.env, settings);
      if ('exitCode' in answer) {
        process.exitCode = answer.exitCode;
        return argv.some((word) => /^--force-?exit$/i.test(word)) ? process.exit() : undefined;
      }
      leave(settings);
      return real().run(answer.words.slice(front.length), project);
    };
    return new Proxy(
      {},
      {
        get: (_, key) => (key === 'run' ? run : real()[key]),
        has: (_, key) => key in real(),
        ownKeys: () => Reflect.ownKeys(real()),
        getOwnPropertyDescriptor: (proxied, key) =>
          key in real()
            ? { configurable: true, enumerable: true, value: key === 'run' ? run : real()[key] }
            : Reflect.getOwnPropertyDescriptor(proxied, key),
      },
    );
  };
}
