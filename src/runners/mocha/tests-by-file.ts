import type { Ready } from '../../protocol/worker.ts';
import type { MochaSuite, Runnable } from './api.ts';
import { keepInRoot, removeTests, resolveOnly } from './internals.ts';
import { evaluatingFrames, namesFile } from './stacks.ts';

type Members = Pick<MochaSuite, 'tests' | 'suites'>;

/** Which of the root's tests and suites belong to which file, in a worker that loads them all. */
export class TestsByFile {
  readonly #root: MochaSuite;
  readonly #files: string[];
  readonly #owners = new Map<object, string>();
  readonly #byFile = new Map<string, Members>();
  #all: Members = { tests: [], suites: [] };
  /** The file that is loading. Before the first, what `--file` declares goes to the first. */
  loading: string | undefined;

  constructor(root: MochaSuite, files: string[]) {
    this.#root = root;
    this.#files = files;
    this.loading = files[0];
    for (const event of ['test', 'suite']) root.on(event, this.#recordOwner);
  }

  /** Removes the tests of a file that threw as it loaded. */
  drop(file: string): void {
    keepInRoot(this.#root, (member) => this.#owners.get(member) !== file);
  }

  /** Call it once all tests are declared. It groups them by file, and empties the root. */
  finishLoading(): void {
    const root = this.#root;
    for (const event of ['test', 'suite']) root.off(event, this.#recordOwner);
    resolveOnly(root);
    this.#all = { tests: root.tests, suites: root.suites };
    for (const test of root.tests) this.#membersOf(this.#ownerOf(test)).tests.push(test);
    for (const suite of root.suites) this.#membersOf(this.#ownerOf(suite)).suites.push(suite);
    removeTests(root);
  }

  /**
   * The order in which Mocha would run the files' tests. Those outside any suite come first, whatever their
   * file.
   */
  order(isSelected: (test: Runnable) => boolean): Ready['order'] {
    const runs: NonNullable<Ready['order']> = [];
    const add = (file: string, test: Runnable): void => {
      if (!isSelected(test)) return;
      const last = runs.at(-1);
      if (last?.[0] === file) last[1]++;
      else runs.push([file, 1, 0]);
    };
    for (const test of this.#all.tests) add(this.#ownerOf(test), test);
    for (const suite of this.#all.suites) suite.eachTest((test) => add(this.#ownerOf(suite), test));
    return runs;
  }

  putInRoot(file: string): void {
    const { tests, suites } = this.#membersOf(file);
    Object.assign(this.#root, { tests: [...tests], suites: [...suites] });
  }

  /**
   * Puts every test in the root, for a root hook that looks at the whole suite. Returns a function that
   * undoes it.
   */
  showAll(): () => void {
    const { tests, suites } = this.#root;
    Object.assign(this.#root, { tests: [...this.#all.tests], suites: [...this.#all.suites] });
    return () => void Object.assign(this.#root, { tests, suites });
  }

  /** Under --delay a test may be declared after all files have loaded, and only the stack names its file. */
  readonly #recordOwner = (member: object): void => {
    const stack = this.loading ? '' : evaluatingFrames();
    const file = this.loading ?? this.#files.find((each) => namesFile(stack, each));
    if (file) this.#owners.set(member, file);
  };

  #ownerOf(member: object): string {
    return this.#owners.get(member) ?? this.#files.at(-1) ?? '';
  }

  #membersOf(file: string): Members {
    const members = this.#byFile.get(file) ?? { tests: [], suites: [] };
    this.#byFile.set(file, members);
    return members;
  }
}
