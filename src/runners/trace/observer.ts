// Preloaded in JavaScript hosts and test processes when the cache is on. It wraps Node's own functions, to
// write down what the process uses: files.ts, modules.ts, variables.ts, and in escapes.ts what it cannot
// follow. recorder.ts writes the trace, and callers.ts says whose doing a call is.
import { syncBuiltinESMExports } from 'node:module';
import { getEnvironmentData } from 'node:worker_threads';
import { TRACE_VARIABLE } from '../../protocol/trace.ts';
import { UNOBSERVED_THREAD, watchEscapes } from './escapes.ts';
import { watchFiles } from './files.ts';
import { HANDLE, OWNER_VARIABLE, preloadOption, type Observer } from './handle.ts';
import { asksFor, watchModules } from './modules.ts';
import { Recorder } from './recorder.ts';
import { watchedVariables, watchVariables } from './variables.ts';

export function install(): void {
  const { env } = process;
  hidePreload(env);
  const folder = env[TRACE_VARIABLE];
  if (!folder || HANDLE in process || getEnvironmentData(UNOBSERVED_THREAD)) return;

  const recorder = new Recorder(folder, env[OWNER_VARIABLE]);
  watchFiles(recorder);
  watchModules(recorder);
  watchEscapes(recorder);
  watchVariables(recorder);
  syncBuiltinESMExports();

  const handle: Observer = {
    note: (kind, name) => recorder.note(kind, name),
    writesTo: (later) => recorder.writeTo(later),
    coversSuite: () => recorder.noteObserved(),
    runsInSandbox: (file) => recorder.enterSandbox(file),
    watchSandbox(sandbox) {
      recorder.noteObserved();
      sandbox.process.env = watchedVariables(sandbox.process.env, recorder, false);
    },
    asksFor: (module) => asksFor(module, recorder),
    compiles: () => void (recorder.compiles = true),
    async unobserved(search) {
      recorder.isSearching = true;
      return search().finally(() => (recorder.isSearching = false));
    },
  };
  Object.defineProperty(process, HANDLE, { value: handle });
}

/** Tests see the options that they would without the cache, and their children are not observed. */
function hidePreload(env: NodeJS.ProcessEnv): void {
  const [options = '', own] = [env.NODE_OPTIONS, preloadOption(__filename)];
  if (options === own) delete env.NODE_OPTIONS;
  else if (options.startsWith(own)) env.NODE_OPTIONS = options.slice(own.length + 1);
}
