// Writes one thread's trace. It keeps its own references to whatever a test may stub.
import { openSync, rmSync, writeSync } from 'node:fs';
import { threadId } from 'node:worker_threads';
import { TRACE_LATER, type FactKind } from '../../protocol/trace.ts';

const [open, remove, write] = [openSync, rmSync, writeSync];
const { stringify } = JSON;
const soon = queueMicrotask;

const factOf = (kind: FactKind, name: string): string => `"${kind}",${stringify(name)}`;

/** Whom a fact belongs to: the running file, or the whole suite. */
export type Scope = 'own' | 'shared';

export class Recorder {
  /** The process is a Vite server. */
  compiles = false;
  isSearching = false;
  /** Files run in sandboxes, and the modules that Node itself has loaded outlive them. */
  hasSandboxes = false;
  /** A framework or loader is there that compiles with native code. */
  hasCompiler = false;
  /** The files that Node itself has loaded. */
  readonly loaded = new Set<string>();
  /** The installed files that are noted. Most calls are for one of them. */
  readonly dependencies = new Set<string>();
  /** The paths that the running file has made. True for one that cannot have been there before. */
  readonly made = new Map<string, boolean>();

  #file: string | undefined;
  #descriptor: number | undefined;
  #unwritten = '';
  #owner: string | undefined;
  /** Several files have run here with no sandbox, so each may see what another has left. */
  #isShared = false;
  #isGiven: boolean;
  readonly #noted = { own: new Set<string>(), shared: new Set<string>() };

  constructor(folder: string, owner: string | undefined) {
    if (folder !== TRACE_LATER) this.writeTo(folder);
    this.#owner = owner;
    this.#isGiven = owner !== undefined;
    if (owner) this.noteObserved();
    process.on('exit', () => {
      // Part of a trace would pass for the whole.
      if (!this.#flush() && this.#file) remove(this.#file, { force: true });
    });
  }

  writeTo(folder: string): void {
    this.#file = `${folder}/${process.pid}-${threadId}`;
    this.#flush();
  }

  /** A framework is at work, and no test file. */
  get isFramework(): boolean {
    return this.hasCompiler && this.#owner === undefined;
  }

  note(kind: FactKind, name: string, scope: Scope = 'own'): void {
    const [fact, whose] = [factOf(kind, name), this.#whose(scope)];
    if (this.#noted[whose].has(fact)) return;
    this.#noted[whose].add(fact);
    this.#write(fact, whose === 'own' ? this.#owner : undefined);
  }

  /** They come in hundreds, so they share a write. */
  noteDependency(path: string): void {
    this.dependencies.add(path);
    if (!this.#unwritten) soon(() => this.#flush());
    this.#unwritten += `[${factOf('dependency', path)}]\n`;
  }

  hasNoted(kind: FactKind, name: string, scope: Scope): boolean {
    return this.#noted[this.#whose(scope)].has(factOf(kind, name));
  }

  #whose(scope: Scope): Scope {
    this.#followVitest();
    return this.#owner === undefined || this.#isShared ? 'shared' : scope;
  }

  noteObserved(): void {
    this.#write(`"observed","node ${process.versions.node}"`, this.#owner);
  }

  enterSandbox(file: string | undefined): void {
    this.hasSandboxes = this.#isGiven = true;
    this.#owner = file;
    this.#noted.own.clear();
    this.made.clear();
  }

  /** A process or thread of Vitest's pool learns its file only after it has started. */
  #followVitest(): void {
    if (this.#isGiven) return;
    const { __vitest_worker__: state } = globalThis as { __vitest_worker__?: { filepath?: string } };
    const file = state?.filepath;
    if (file === undefined || file === this.#owner) return;
    if (this.#owner !== undefined && !this.#isShared) {
      this.#isShared = true;
      for (const fact of this.#noted.own) this.#write(fact, undefined);
    }
    this.#owner = file;
    this.noteObserved();
  }

  #write(fact: string, owner: string | undefined): void {
    this.#unwritten += owner === undefined ? `[${fact}]\n` : `[${fact},${stringify(owner)}]\n`;
    this.#flush();
  }

  /** At once, since a framework may kill its process. */
  #flush(): boolean {
    if (this.#file === undefined) return false;
    try {
      if (this.#unwritten) write((this.#descriptor ??= open(this.#file, 'a')), this.#unwritten);
      this.#unwritten = '';
      return true;
    } catch {
      // A test has replaced the file system for now. The next fact tries again.
      return false;
    }
  }
}
