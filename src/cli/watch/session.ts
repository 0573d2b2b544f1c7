// The loop of `--watch`: run, wait for a save or a key, and run again.
import { join, relative } from 'node:path';
import { deferred, onAbort } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { sanitizeLine } from '../../base/text/sanitize.ts';
import type { RunEvent } from '../../protocol/events.ts';
import {
  fewPaths,
  helpLines,
  runHeading,
  statusLine,
  type WatchState,
} from '../../report/terminal/watch-lines.ts';
import { EXIT } from '../exit-codes.ts';
import { Display } from './display.ts';
import { Keyboard } from './keyboard.ts';
import type { RunOptions, Runs } from './runs.ts';
import { Saves } from './saves.ts';
import type { Filters } from './selection.ts';
import { WatchedTree, type Change } from './tree.ts';

/** As after Ctrl-C. */
const NO_VERDICT = 130;

interface SessionOptions {
  runs: Runs;
  /** The folder to watch. */
  top: string;
  cwd: string;
  signal: AbortSignal;
  /** Called when the cores are free. */
  onIdle: () => void;
}

interface CurrentRun extends RunOptions {
  stale: AbortController;
}

export class Session {
  readonly #options: SessionOptions;
  readonly #display = new Display();
  readonly #saves: Saves;
  readonly #tree: WatchedTree;
  readonly #keyboard: Keyboard | undefined;
  readonly #quit = new AbortController();
  /** What the next run is for: the paths that have changed, and a key's wish. */
  readonly #changed = new Set<string>();
  #asked: (RunOptions & { reason: string }) | undefined = { reason: 'First run' };
  #current: CurrentRun | undefined;
  #wake = deferred();
  #prompt: string | undefined;
  /** Lines to show once no run has the screen. */
  #remarks: string[] = [];
  #outcome: WatchState['outcome'];
  #exitCode: number = NO_VERDICT;
  #failure: { error: unknown } | undefined;

  constructor(options: SessionOptions) {
    this.#options = options;
    this.#saves = new Saves(options.top);
    this.#tree = new WatchedTree(options.top, {
      onChanges: (changes) => this.#onChanges(changes),
      onError: (error) => ((this.#failure = { error }), this.#stop()),
    });
    if (process.stdin.isTTY && this.#display.isLive) this.#keyboard = new Keyboard((key) => this.#onKey(key));
    onAbort(options.signal, () => this.#stop());
  }

  /** Returns the exit code of the last verdict. */
  async run(): Promise<number> {
    try {
      await this.#findArtifacts();
      while (!this.#quit.signal.aborted) await (this.#isDue ? this.#runOnce() : this.#idle());
    } finally {
      this.#tree.close();
      this.#keyboard?.close();
      await this.#display.close();
    }
    if (this.#failure) throw this.#failure.error;
    return this.#exitCode;
  }

  get #isDue(): boolean {
    return this.#prompt === undefined && (this.#asked !== undefined || this.#changed.size > 0);
  }

  /** Nothing runs until this resolves. */
  async #idle(): Promise<void> {
    this.#remarks.unshift('');
    this.#showStatus();
    this.#options.onIdle();
    while (!this.#isDue && !this.#quit.signal.aborted) await (this.#wake = deferred()).promise;
  }

  async #runOnce(): Promise<void> {
    const { runs } = this.#options;
    const reason = this.#asked?.reason ?? `Changed: ${this.#named([...this.#changed])}`;
    const current: CurrentRun = { ...this.#asked, stale: new AbortController() };
    [this.#current, this.#asked, this.#remarks] = [current, undefined, []];
    this.#changed.clear();
    // An earlier pass says nothing of what has been saved since.
    if (this.#exitCode === EXIT.ok) this.#exitCode = NO_VERDICT;
    runs.selection.dropSpentFilter();
    await this.#display.beginRun(runHeading(this.#display.paint, reason, runs.selection.filters));

    const onEvent = (event: RunEvent): void => this.#saves.onEvent(event);
    // A signal that lasts as long as the session would keep every run's listeners alive.
    const quit = new AbortController();
    const release = onAbort(this.#quit.signal, () => quit.abort());
    const beforeReport = (): Promise<void> => this.#tree.settle();
    const exitCode = await runs.run(current, {
      quit: quit.signal,
      stale: current.stale.signal,
      onEvent,
      beforeReport,
    });
    release();
    await this.#findArtifacts();
    await this.#tree.settle();

    this.#current = undefined;
    this.#exitCode = exitCode ?? this.#exitCode;
    this.#outcome = outcomeOf(exitCode);
    const { changed, ignored } = this.#saves.endRun(exitCode !== undefined);
    for (const path of changed) this.#changed.add(path);
    if (ignored.length === 0) return;
    const remark = `Changed in run after run, so taken for the tests' own output: ${this.#named(ignored)}`;
    this.#remarks.push(this.#display.paint.yellow(remark));
  }

  async #findArtifacts(): Promise<void> {
    const { runs, top } = this.#options;
    this.#saves.setArtifacts((await runs.artifacts()).map((file) => relative(top, file)));
  }

  #onChanges(changes: Change[]): void {
    const { runs, top } = this.#options;
    const current = this.#current;
    for (const change of changes) {
      const file = join(top, change.path);
      if (!current && this.#display.isCopiedTo(file)) runs.ownFiles.add(file);
      if (runs.ownFiles.has(file)) continue;
      if (change.kind === 'added') runs.selection.forgetFiles();
      if (current) {
        // Updating snapshots rewrites test files, and must not be left half done.
        if (!this.#saves.duringRun(change) || current.update) continue;
        current.stale.abort();
      } else if (change.kind === 'new folder') continue;
      else this.#saves.betweenRuns(change);
      this.#changed.add(change.path);
    }
    this.#wake.resolve();
  }

  #onKey(key: string): void {
    const { selection } = this.#options.runs;
    const { filters } = selection;
    if (key === 'interrupt' && this.#quit.signal.aborted) process.exit(NO_VERDICT);
    if (key === 'q' || key === 'interrupt') this.#stop();
    if (key === 'enter' || key === 'r') this.#ask('Running again', filters);
    if (key === 'a') this.#ask('Running all files', {}, { refresh: true });
    if (key === 'c') this.#ask('Cleared the filters', {});
    if (key === 'u') this.#ask('Updating snapshots', filters, { update: true });
    if (key === 'p') this.#askPattern('file', 'File name pattern');
    if (key === 't') this.#askPattern('name', 'Test name pattern');
    if (key === 'h' || key === 'w') this.#remark(helpLines(this.#display.paint));
    if (key === 'resume') this.#showStatus();
    if (key !== 'f') return;
    if (filters.failed || selection.hasFailures)
      this.#ask('Running again', { ...filters, failed: !filters.failed });
    else this.#remark(['No file has failed.']);
  }

  #ask(reason: string, filters: Filters, options: RunOptions = {}): void {
    const { selection } = this.#options.runs;
    try {
      selection.arguments({ name: filters.name, update: options.update });
    } catch (error) {
      if (!(error instanceof GorgonError)) throw error;
      return this.#remark([error.message]);
    }
    selection.filters = filters;
    this.#asked = { ...options, reason };
    this.#current?.stale.abort();
    this.#wake.resolve();
  }

  /** The prompt needs the screen, so a run that has it is stopped, and begins again afterwards. */
  #askPattern(filter: 'file' | 'name', title: string): void {
    const show = (text: string): void => {
      this.#prompt = `${this.#display.paint.bold(title)} › ${sanitizeLine(text)}`;
      this.#showStatus();
    };
    if (this.#current) this.#ask('Running again', this.#options.runs.selection.filters);
    show('');
    this.#keyboard?.readLine(show, (text) => {
      this.#prompt = undefined;
      const { filters } = this.#options.runs.selection;
      if (text !== undefined) this.#ask('Running again', { ...filters, [filter]: text || undefined });
      if (!this.#isDue) this.#showStatus();
      this.#wake.resolve();
    });
  }

  #remark(lines: string[]): void {
    this.#remarks = [...lines, ''];
    this.#showStatus();
  }

  #showStatus(): void {
    if (this.#current) return;
    const { filters } = this.#options.runs.selection;
    const state = { outcome: this.#outcome, filters, hasKeys: this.#keyboard !== undefined };
    this.#display.show(this.#prompt ?? statusLine(this.#display.paint, state), this.#remarks.splice(0));
  }

  #stop(): void {
    this.#quit.abort();
    this.#wake.resolve();
  }

  #named(paths: string[]): string {
    const { top, cwd } = this.#options;
    return fewPaths(paths.map((path) => relative(cwd, join(top, path))));
  }
}

function outcomeOf(exitCode: number | undefined): WatchState['outcome'] {
  if (exitCode === undefined) return undefined;
  return exitCode === EXIT.ok ? 'passed' : exitCode === EXIT.failed ? 'failed' : 'error';
}
