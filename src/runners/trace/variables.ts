// Observes which environment variables are read.
import { callerOf, isTool } from './callers.ts';
import type { Recorder } from './recorder.ts';
import { observing, wrap } from './wrap.ts';

const { get, getOwnPropertyDescriptor, has, ownKeys, set } = Reflect;

export function watchVariables(recorder: Recorder): void {
  const watched = watchedVariables(process.env, recorder, true);
  process.env = watched;
  // A proxy cannot be cloned.
  wrap(globalThis, 'structuredClone', (call, args) => {
    if (args[0] === watched) args[0] = { ...watched };
    return call();
  });
}

/** `isReal`: it is the process's own, and not a sandbox's copy. */
export function watchedVariables(
  env: NodeJS.ProcessEnv,
  recorder: Recorder,
  isReal: boolean,
): NodeJS.ProcessEnv {
  const note = (kind: 'variable' | 'variables', name: string): void =>
    recorder.note(kind, name, isReal && recorder.hasSandboxes ? 'shared' : 'own');
  // A copy asks for the keys, and then for each key's descriptor and value. That is no reading of one variable.
  let copying: (string | symbol)[] = [];
  let described: string | symbol | undefined;
  const read = (name: string | symbol): void => {
    if (typeof name === 'string') note('variable', name);
  };
  return new Proxy(env, {
    get(target, name): unknown {
      if (name !== described) read(name);
      described = undefined;
      return get(target, name);
    },
    has: (target, name) => (read(name), has(target, name)),
    set: (target, name, value) => set(target, name, value),
    getOwnPropertyDescriptor(target, name) {
      described = copying.at(-1) === name ? copying.pop() : undefined;
      if (described === undefined) read(name);
      return getOwnPropertyDescriptor(target, name);
    },
    ownKeys(target) {
      const all = (): void => note('variables', '');
      observing(() => {
        const { file, isOurs } = callerOf(recorder);
        if (!isOurs && !isTool(file)) all();
      }, all);
      const keys = ownKeys(target);
      copying = keys.toReversed();
      return keys;
    },
  });
}
