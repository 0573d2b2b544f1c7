// What one suite's inputs are now, on this machine.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { contentPrint, digestOf, listPrint, manifestPrint, typePrint } from '../../base/fs/fingerprint.ts';
import { isFolder } from '../../base/fs/is-folder.ts';
import { systemZone } from '../../base/process/default-env.ts';
import { matchGlobs } from '../../project/globs.ts';
import type { Suite } from '../../protocol/job.ts';
import { variablePrint } from '../../protocol/used-inputs.ts';
import { runnerNamed } from '../../runners/registry.ts';
import { suiteEnv } from '../../runners/suite-env.ts';
import type { Listing } from '../../runners/runner.ts';
import type { Checkout } from './checkout.ts';
import type { Input } from './records.ts';
import { installedPrint, type Scan } from './tree.ts';
import { countedVariables } from './variables.ts';

/** It takes a walk through node_modules, so only a file that depends on the whole tree has this setting. */
export const INSTALLED_FILES = 'an installed file';

export interface SuiteInPlan {
  suite: Suite;
  listing: Listing;
}

export class Present {
  readonly checkout: Checkout;
  readonly scan: Scan;
  readonly env: NodeJS.ProcessEnv;
  /** What every file of the suite depends on, beside files and variables. The names are for users. */
  readonly settings: Map<string, string>;
  readonly #inputs = new Map<string, Input>();

  private constructor(checkout: Checkout, scan: Scan, env: NodeJS.ProcessEnv, settings: Map<string, string>) {
    this.checkout = checkout;
    this.scan = scan;
    this.env = env;
    this.settings = settings;
  }

  static async of(
    { suite, listing }: SuiteInPlan,
    checkout: Checkout,
    scan: Scan,
    base: NodeJS.ProcessEnv,
  ): Promise<Present> {
    const env = suiteEnv(suite, join(checkout.root, suite.cwd), base);
    const { files: named } = await matchGlobs(withContents(checkout), checkout.root);
    const together = listing.loadsWhole || runnerNamed(suite.runner).focusSpansFiles;
    const lines = (all: string[]): string => digestOf(all.join('\n'));
    const settings = {
      'the runtime': listing.runtime ?? `node ${process.versions.node}`,
      'the time zone': env.TZ ?? systemZone(),
      'the list of installed packages': lines([
        listing.interpreter ?? '',
        listing.packages ?? '',
        ...scan.installs.flatMap(packagesIn),
      ]),
      "the framework's config": digestOf(JSON.stringify(suite.data ?? null)),
      'the list of test files': lines(together ? listing.files.map(({ file }) => checkout.nameOf(file)) : []),
      'a file of "cache.inputs"': lines(
        named.map((file) => `${checkout.nameOf(file)} ${contentPrint(file, checkout.known.print)}`),
      ),
    };
    return new Present(checkout, scan, env, new Map(Object.entries(settings)));
  }

  /** Call it before asking for `INSTALLED_FILES`. */
  async readInstalledFiles(): Promise<void> {
    if (!this.#inputs.has(`setting ${INSTALLED_FILES}`)) {
      const print = await installedPrint(this.scan.installs, this.checkout);
      this.#inputs.set(`setting ${INSTALLED_FILES}`, { kind: 'setting', name: INSTALLED_FILES, print });
    }
  }

  input(kind: Input['kind'], name: string): Input {
    const key = `${kind} ${name}`;
    const input = this.#inputs.get(key) ?? { kind, name, print: this.#print(kind, name) };
    this.#inputs.set(key, input);
    return input;
  }

  /** The variables of a set, and that no other is set. */
  variables(which: 'all' | 'natively'): Input[] {
    const each = countedVariables(this.env, which).map((name) => this.input('variable', name));
    return [...each, this.input('variables', which)];
  }

  #print(kind: Input['kind'], name: string): string {
    const { fileOf, known, top, isIgnored } = this.checkout;
    switch (kind) {
      case 'content':
        return this.scan.tree.get(name)?.split('|', 1)[0] ?? contentPrint(fileOf(name), known.print);
      case 'type':
        return typePrint(fileOf(name));
      case 'list':
        return listPrint(fileOf(name), (entry) => isIgnored(join(name, entry)));
      case 'manifest':
        return manifestPrint(fileOf(name));
      case 'variable':
        return variablePrint(name, this.env, top);
      case 'variables':
        return countedVariables(this.env, name).join(' ');
      case 'setting':
        return this.settings.get(name) ?? 'unknown';
    }
  }
}

/** In `cache.inputs`, a folder stands for all that is in it. */
function withContents({ cache, root }: Checkout): string[] {
  return cache.inputs.map((glob) => (isFolder(join(root, glob)) ? `${glob.replace(/\/+$/, '')}/**` : glob));
}

/** A package that appears may be one that a test tried to load. */
function packagesIn(folder: string): string[] {
  const names = (path: string): string[] =>
    isFolder(path) ? readdirSync(path).filter((name) => !name.startsWith('.')) : [];
  return names(folder)
    .flatMap((name) =>
      name.startsWith('@') ? names(join(folder, name)).map((own) => `${name}/${own}`) : name,
    )
    .toSorted();
}
