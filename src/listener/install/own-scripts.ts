// The project's own install scripts, such as `postinstall` and `prepare`. They may make files from any part of
// the source, so they run again when it changes.
import { INSTALL_SCRIPTS } from '../../project/manifest.ts';
import { dependencyTables, type Manifest } from './manifest.ts';
import type { Manager } from './package-managers.ts';
import type { Step } from './step.ts';

export interface OwnPackage {
  folder: string;
  manifest: Manifest;
}

export interface OwnScripts {
  program: Manager;
  /** In the order of an install. Absent if only an install can run them rightly. */
  steps: Step[] | undefined;
  /** They apply patches to packages, which is safe to repeat. */
  patches: boolean;
}

/** Commands that read no source, or only what is an input of the install already. */
const INDEPENDENT =
  /^(?:(?:npx(?: -y| --yes)?|pnpm(?: exec| dlx)?|yarn) )?(?:husky|simple-git-hooks|lefthook install|only-allow|is-ci|patch-package(?!.*--patch-dir)|prisma generate|playwright install|git config|true|exit 0|echo)(?: [\w@./=:, '"-]*)?$/;

/** What each manager runs in the top package and in a member of its workspaces. */
function eventsOf(manager: Manager | 'berry', isTop: boolean): string[] {
  if (manager === 'berry' || (manager === 'yarn' && !isTop))
    return INSTALL_SCRIPTS.filter((event) => event.endsWith('install'));
  return INSTALL_SCRIPTS.filter((event) => event !== 'prepublish' || (isTop && manager !== 'pnpm'));
}

/** `packages` begins with the top one. Undefined if none has a script that may read the source. */
export function ownScriptsOf(packages: OwnPackage[], manager: Manager | 'berry'): OwnScripts | undefined {
  const [top, ...members] = packages;
  const scripts = [...dependenciesFirst(members), ...(top ? [top] : [])].flatMap((owner) =>
    eventsOf(manager, owner === top).flatMap((event) => {
      const line = owner.manifest.scripts[event];
      return typeof line === 'string' ? [{ folder: owner.folder, event, line }] : [];
    }),
  );
  const isIndependent = (line: string): boolean =>
    line.split(/&&|\|\||;/).every((command) => command.trim() === '' || INDEPENDENT.test(command.trim()));
  if (scripts.every(({ line }) => isIndependent(line))) return undefined;

  const program = manager === 'berry' ? 'yarn' : manager;
  // `run install` and `run prepare` would also run the scripts before and after them, or not, by the manager.
  const hasHooks = scripts.some(({ event }) => ['install', 'preprepare', 'postprepare'].includes(event));
  const steps = scripts.map(({ folder, event }) => ({
    folder,
    command: [program, 'run', event],
    label: `${program} run ${event}`,
    inputs: [],
    whenMissing: `Put ${program} on the listener's PATH.`,
  }));
  return {
    program,
    steps: hasHooks ? undefined : steps,
    patches: scripts.some(({ line }) => /patch-package/.test(line)),
  };
}

function dependenciesFirst(packages: OwnPackage[]): OwnPackage[] {
  const byName = new Map(packages.map((owner) => [owner.manifest.name, owner]));
  const [seen, ordered] = [new Set<OwnPackage>(), [] as OwnPackage[]];
  const visit = (owner: OwnPackage | undefined): void => {
    if (!owner || seen.has(owner)) return;
    seen.add(owner);
    for (const name of dependencyTables(owner.manifest).flatMap(Object.keys)) visit(byName.get(name));
    ordered.push(owner);
  };
  for (const owner of packages) visit(owner);
  return ordered;
}
