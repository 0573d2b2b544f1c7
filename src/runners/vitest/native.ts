// The set-ups that only Vitest's own command runs truly. Each reason also says what would change that.
import { findFramework } from '../worker-kit/framework.ts';
import type { Config, Specification, Vitest } from './api.ts';
import { isInBrowser } from './browser.ts';
import type { Instance } from './instance.ts';
import { hasKnownInternals } from './internals.ts';

/** What can be told before Vitest is loaded. */
export function whyVersionIsNative(): string | undefined {
  if (process.versions.pnp) {
    return `Gorgon cannot load Vitest through Yarn's Plug'n'Play. With "nodeLinker: node-modules" it can.`;
  }
  const { major, version } = findFramework('vitest', process.cwd());
  return major < 3 ? `Vitest ${version} is too old to distribute. Upgrade to Vitest 3 or later.` : undefined;
}

/** `specs` are the files that the run would have. */
export function whyConfigIsNative(
  { vitest, wantsCoverage }: Instance,
  specs: Specification[],
): string | undefined {
  const { experimental, coverage } = vitest.config;
  if (experimental?.preParse) {
    return "Vitest's experimental.preParse lets one file's .only skip the others. Turn it off to distribute them.";
  }
  if (experimental?.importDurations?.failOnDanger) {
    return "Only Vitest's own reporter judges importDurations.failOnDanger. Turn it off to distribute the files.";
  }
  if (specs.length === 0 && vitest.config.passWithNoTests && wantsCoverage && coverage.thresholds) {
    return 'There is no test file to distribute, and Vitest still judges its coverage thresholds.';
  }
  const configs = [...new Set(specs.map(({ project }) => project.config))];
  if (new Set(configs.map(({ sequence }) => sequence.groupOrder ?? 0)).size > 1) {
    return "Vitest's sequence.groupOrder makes projects wait for each other. Give them one groupOrder, or call vitest once for each group, with --project.";
  }
  if (disagreeOnWorkers(vitest, specs)) {
    return 'Vitest may refuse projects that differ in maxWorkers and share a sequence.groupOrder. Give them one maxWorkers.';
  }
  const inBrowser = new Set(specs.filter(isInBrowser).map(({ project }) => project));
  for (const { config, vite } of inBrowser) {
    const reason = whyBrowserIsNative(vitest, config, vite.config.server.strictPort);
    if (reason) return reason;
  }
  return undefined;
}

/** From Vitest 4. Isolated projects with one worker form a group of their own. */
function disagreeOnWorkers(vitest: Vitest, specs: Specification[]): boolean {
  if (vitest.version.startsWith('3.')) return false;
  const grouped = specs
    .filter(({ pool }) => pool !== 'typescript')
    .map(({ project }) => project.config)
    .filter(({ isolate, maxWorkers, sequence }) => !(isolate && maxWorkers === 1 && !sequence.groupOrder));
  return new Set(grouped.map(({ maxWorkers }) => maxWorkers ?? vitest.config.maxWorkers)).size > 1;
}

function whyBrowserIsNative(vitest: Vitest, config: Config, strictPort?: boolean): string | undefined {
  const { headless, provider, api = config.api } = config.browser;
  if (!hasKnownInternals(vitest)) return `Gorgon does not know the browser mode of Vitest ${vitest.version}.`;
  if (!headless) {
    return "Vitest's browser would open a window. Set browser.headless, or pass --browser.headless, to distribute its files.";
  }
  if (typeof provider === 'object' && provider.options?.persistentContext) {
    return "Workers cannot share the browser's profile. Remove persistentContext to distribute the files.";
  }
  if (strictPort || api?.strictPort) {
    return "Each worker's browser needs a server on a port of its own. Remove strictPort to distribute the files.";
  }
  if (vitest.version.startsWith('5.') && api?.host) {
    return "Gorgon's workers serve their browsers on localhost only. Remove api.host to distribute the files.";
  }
  return undefined;
}
