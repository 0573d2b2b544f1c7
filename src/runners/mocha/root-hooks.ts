import { HOOK_KINDS, type HookKind, type MochaRunner, type MochaSuite, type Runnable } from './api.ts';
import { setHooks } from './internals.ts';
import { evaluatingFrames, namesFile } from './stacks.ts';

interface RootHook {
  kind: HookKind;
  hook: Runnable;
  /** Declared by the running file itself, in a worker that loads file by file. */
  ofFile: boolean;
}

/** Decides which hooks of the root suite are active each time that a worker runs Mocha. */
export class RootHooks {
  readonly #root: MochaSuite;
  #hooks: RootHook[] = [];
  #file: string | undefined;
  #began = false;

  constructor(root: MochaSuite) {
    this.#root = root;
    for (const kind of HOOK_KINDS) {
      root.on(kind, (hook: Runnable) => {
        const ofFile = this.#file !== undefined && namesFile(evaluatingFrames(), this.#file);
        this.#hooks.push({ kind, hook, ofFile });
      });
    }
  }

  /** Call it before a file loads. It drops the hooks that the previous file declared. */
  startFile(file: string | undefined): void {
    this.#file = file;
    this.#hooks = this.#hooks.filter(({ ofFile }) => !ofFile);
  }

  kindOf(runnable: Runnable): HookKind | undefined {
    return this.#hooks.find(({ hook }) => hook === runnable)?.kind;
  }

  /**
   * Enables the hooks for one file. The worker's own `afterAll` hooks are kept back until the worker closes.
   */
  enableForFile(): void {
    this.#enable(({ kind, ofFile }) => kind !== 'afterAll' || ofFile);
  }

  /**
   * Enables only the `afterAll` hooks, and returns whether to run them. As in Mocha, no hook runs if no test
   * did.
   */
  enableForClose(): boolean {
    this.startFile(undefined);
    this.#enable(({ kind }) => kind === 'afterAll');
    return this.#began && this.#hooks.some(({ kind }) => kind === 'afterAll');
  }

  /**
   * Lets the worker's `beforeAll` hooks run only once. One that failed or skipped does the same for later
   * files.
   */
  follow(runner: MochaRunner, onStage: (stage: 'setup' | 'file') => void): void {
    const isSetUp = (runnable: Runnable): boolean =>
      this.#hooks.some(({ kind, hook, ofFile }) => hook === runnable && kind === 'beforeAll' && !ofFile);
    runner.once('suite', () => (this.#began = true));
    runner.on('hook', (hook: Runnable) => isSetUp(hook) && onStage('setup'));
    runner.on('hook end', (hook: Runnable) => {
      if (!isSetUp(hook)) return;
      onStage('file');
      if (!hook.pending && hook.state !== 'failed')
        this.#hooks = this.#hooks.filter((kept) => kept.hook !== hook);
    });
    runner.on('fail', (hook: Runnable, error: unknown) => {
      if (!isSetUp(hook)) return;
      hook.fn = (): never => {
        throw error;
      };
    });
  }

  #enable(isActive: (hook: RootHook) => boolean): void {
    for (const kind of HOOK_KINDS) {
      const hooks = this.#hooks.filter((entry) => entry.kind === kind && isActive(entry));
      // A hook that once timed out would ignore the end of its next run.
      const fresh = hooks.map(({ hook }) => Object.assign(hook, { state: undefined, timedOut: false }));
      setHooks(this.#root, kind, fresh);
    }
  }
}
