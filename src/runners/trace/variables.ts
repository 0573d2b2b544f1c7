// Observes which environment variables are read.
import { OF_THE_RUN } from '../../protocol/trace.ts';
import { callerOf, DETECTOR, isTool, type Caller } from './callers.ts';
import type { Recorder, Scope } from './recorder.ts';
import { observing, wrap } from './wrap.ts';

const { get, getOwnPropertyDescriptor, has, ownKeys, set } = Reflect;

/** Vitest looks through these for the editor that has started it. */
const OF_THE_EDITOR = /^(?:PATH|EDITOR)$/;

type Key = string | symbol;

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
  const usualScope = (): Scope => (isReal && recorder.hasSandboxes ? 'shared' : 'own');
  // Node's own functions read the real ones for a test too, as when it starts a process.
  const scopeFor = ({ file, scope, isOurs }: Caller): Scope =>
    file !== '' && !isOurs && !isTool(file) && scope === 'own' ? 'own' : usualScope();
  const readAll = (scope = usualScope()): void => recorder.note('variables', '', scope);
  const isFramework = (): boolean => {
    const { file, isOurs } = callerOf(recorder);
    return isOurs || isTool(file);
  };
  const read = (name: Key): void => {
    if (typeof name !== 'string' || recorder.hasNoted('variable', name, usualScope())) return;
    observing(() => {
      // Frameworks ask which pipeline they are in, and its variables differ in each run.
      const caller = callerOf(recorder);
      const { file, isForProject } = caller;
      const isCurious =
        DETECTOR.test(file) || ((OF_THE_RUN.test(name) || OF_THE_EDITOR.test(name)) && isTool(file));
      if (isForProject || !isCurious) recorder.note('variable', name, scopeFor(caller));
    }, readAll);
  };
  // A copy asks for the keys, and then for each key's descriptor and value, in order. What a framework copies, a
  // test may read later, which is then observed.
  let keys: Key[] = [];
  let [described, copied] = [0, 0];
  return new Proxy(env, {
    get(target, name): unknown {
      if (name === keys[copied] && (copied > 0 || isFramework())) copied++;
      else read(name);
      return get(target, name);
    },
    has: (target, name) => (read(name), has(target, name)),
    set: (target, name, value) => set(target, name, value),
    getOwnPropertyDescriptor(target, name) {
      if (name === keys[described] && (described > 0 || isFramework())) described++;
      else if (copied === 0 || name !== keys[copied]) read(name);
      return getOwnPropertyDescriptor(target, name);
    },
    ownKeys(target) {
      observing(() => {
        if (!isFramework()) readAll(scopeFor(callerOf(recorder)));
      }, readAll);
      [keys, described, copied] = [ownKeys(target), 0, 0];
      return keys;
    },
  });
}
