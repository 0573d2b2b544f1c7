// Decides whether a recorded pass still holds, and if not, says what has changed.
import { dirname } from 'node:path';
import { ABSENT } from '../../base/fs/fingerprint.ts';
import { isWithin, withinAny } from '../../base/fs/within.ts';
import { isConfig, isPlain, moduleName } from './paths.ts';
import type { Present } from './present.ts';
import type { Input, Origin, Pass, Records, Uses } from './records.ts';
import { chainChanges, changesFrom, isLink, withoutVersion, type Changes } from './tree.ts';

/** How the tree of a pass's run differs from today's. */
interface Difference {
  changes: Changes;
  /** Why no file of that run can be skipped. */
  reason: string | undefined;
  /** The files that have come or gone, by the name that would import them. */
  names: Map<string, string>;
}

export class Check {
  readonly #present: Present;
  readonly #records: Records;
  readonly #local: boolean;
  readonly #sinceStored: Changes;
  readonly #differences = new Map<Origin, Difference>();
  #explained: { files: Set<string>; folders: Set<string>; listed: Set<string> } | undefined;

  constructor(present: Present, records: Records, local: boolean) {
    this.#present = present;
    this.#records = records;
    this.#local = local;
    this.#sinceStored = changesFrom(present.scan.tree, records.tree);
  }

  /** Nothing, if the pass holds. */
  async whyStale(pass: Pass): Promise<string | undefined> {
    const { origin } = pass;
    if (this.#local && (pass.onlyRemote || origin.onlyRemote)) return 'it passed only on a listener';
    const wide = pass.wide ?? origin.wide;
    const { changes, reason, names } = this.#differenceFrom(origin);
    const first = pass.inputs.filter(({ kind }) => kind !== 'setting');
    const direct = this.#firstChanged(first) ?? reason ?? this.#whyOtherModule(pass, names, changes);
    if (direct || !wide) return direct;
    const isOutput = withinAny([...pass.made, ...origin.made]);
    const changed = [...changes.keys()].find((path) => !isOutput(path));
    if (changed) return `${this.#describe(changed, changes)}, and it ${wide}`;
    await this.#present.readInstalledFiles();
    return this.#firstChanged(pass.inputs);
  }

  #differenceFrom(origin: Origin): Difference {
    const known = this.#differences.get(origin);
    if (known) return known;
    const { tree } = this.#present.scan;
    const changes = chainChanges(tree, this.#sinceStored, origin.changes);
    const isReport = withinAny(this.#records.reports);
    for (const path of changes.keys()) if (isReport(path)) changes.delete(path);
    const moved = [...changes].flatMap(([path, then]) => (then === null || !tree.has(path) ? path : []));
    const names = new Map(moved.filter(mayBeImported).map((path) => [moduleName(path), path]));
    const reason =
      this.#firstChanged(origin.inputs) ??
      this.#whyOtherModule(origin, names, changes) ??
      this.#whyUnexplained(changes);
    const difference = { changes, reason, names };
    this.#differences.set(origin, difference);
    return difference;
  }

  #firstChanged(inputs: Input[]): string | undefined {
    for (const then of inputs) {
      const now = this.#present.input(then.kind, then.name);
      if (now.print !== then.print) return this.#describeInput(then, now);
    }
    return undefined;
  }

  #whyOtherModule(uses: Uses, names: Difference['names'], changes: Changes): string | undefined {
    if (changes.size === 0) return undefined;
    const { tree } = this.#present.scan;
    const path = uses.searches
      ? [...changes].find(([each, then]) => then === null || !tree.has(each))?.[0]
      : names.get(uses.names.find((name) => names.has(name)) ?? '\0');
    return path && this.#describe(path, changes);
  }

  /** A compiler's native code may have read such a file, so every test file runs. */
  #whyUnexplained(changes: Changes): string | undefined {
    const { tree } = this.#present.scan;
    for (const [path, then] of changes) {
      const now = tree.get(path);
      if (withoutVersion(then) === withoutVersion(now)) continue;
      this.#explained ??= explainedBy(this.#records);
      const { files, folders, listed } = this.#explained;
      if (isWithin(folders, dirname(path))) continue;
      const hasMoved = then === null || now === undefined;
      const isRelinked = (isLink(then) || isLink(now)) && then?.split(' ')[1] !== now?.split(' ')[1];
      // Jest finds the mocks of packages by their place alone.
      if (isConfig(path) || isRelinked || (hasMoved && /(?:^|\/)__mocks__\/.+\//.test(path)))
        return this.#describe(path, changes);
      const isExplained = files.has(path) || folders.has(path) || (hasMoved && listed.has(dirname(path)));
      if (!isPlain(path) && !isExplained)
        return `${this.#describe(path, changes)}, and no test was seen to use it`;
    }
    return undefined;
  }

  #describe(path: string, changes: Changes): string {
    const isThere = this.#present.scan.tree.has(path);
    const how = changes.get(path) === null ? 'is new' : isThere ? 'changed' : 'is gone';
    return `${this.#present.checkout.shown(path)} ${how}`;
  }

  #describeInput(then: Input, now: Input): string {
    const { kind, name } = then;
    if (kind === 'setting') return `${name} changed`;
    if (kind === 'variable') return `$${name} changed`;
    if (kind === 'variables') {
      const [before, after] = [then.print.split(' '), now.print.split(' ')];
      return `$${after.find((each) => !before.includes(each)) ?? before.find((each) => !after.includes(each))} changed`;
    }
    const shown = this.#present.checkout.shown(name);
    if (kind === 'list') return `the files in ${shown} changed`;
    return `${shown} ${then.print === ABSENT ? 'is new' : now.print === ABSENT ? 'is gone' : 'changed'}`;
  }
}

/** Nobody imports README.md as `readme`. */
const mayBeImported = (path: string): boolean => !/\.(?:md|snap|d\.[cm]?ts)$/.test(path);

function explainedBy({ passes }: Records): { files: Set<string>; folders: Set<string>; listed: Set<string> } {
  const [files, folders, listed] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const all = [...passes.values()].flat();
  for (const { inputs, made, wrote } of new Set<Uses>([...all, ...all.map(({ origin }) => origin)])) {
    for (const path of made) folders.add(path);
    for (const path of wrote) files.add(path);
    for (const { kind, name } of inputs) {
      if (kind === 'list') listed.add(name);
      if (kind === 'content' || kind === 'type') files.add(name);
    }
  }
  return { files, folders, listed };
}
