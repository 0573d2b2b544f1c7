import { HOOK_KINDS, type HookKind, type MochaRunner, type MochaSuite, type Runnable } from './api.ts';
import { setHooks } from './internals.ts';
import { evaluatingFrames, namesFile } from './stacks.ts';

interface RootHook {
  kind: HookKind;
  hook: Runnable;
  /** Declared by the running file itself, in a worker that loads file by file. */
  ofFile: boolean;
}

/** Decides which hooks of the root suite take part in each of a worker's runs. */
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

  /** Before a file loads. It drops the hooks of the one before. */
  startFile(file: string | undefined): void {
    this.#file = file;
    this.#hooks = this.#hooks.filter(({ ofFile }) => !ofFile);
  }

  kindOf(runnable: Runnable): HookKind | undefined {
    return this.#hooks.find(({ hook }) => hook === runnable)?.kind;
  }

  /** For the file that has loaded: the worker's `afterAll` hooks wait for its end. */
  armForFile(): void {
    this.#arm(({ kind, ofFile }) => kind !== 'afterAll' || ofFile);
  }

  /** False when there is nothing to tear down. As in Mocha, no test means no hook. */
  armForClose(): boolean {
    this.startFile(undefined);
    this.#arm(({ kind }) => kind === 'afterAll');
    return this.#began && this.#hooks.some(({ kind }) => kind === 'afterAll');
  }

  /** Lets the worker's `beforeAll` hooks run once. One that failed or skipped does so for later files too. */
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

  #arm(takesPart: (hook: RootHook) => boolean): void {
    for (const kind of HOOK_KINDS) {
      const hooks = this.#hooks.filter((entry) => entry.kind === kind && takesPart(entry));
      // A hook that once timed out would ignore the end of its next run.
      const fresh = hooks.map(({ hook }) => Object.assign(hook, { state: undefined, timedOut: false }));
      setHooks(this.#root, kind, fresh);
    }
  }
}
