// Vitest's browser mode. Each worker has its own Vitest, and so its own server and browser, which start with
// the worker's first file for them.
import { basename, join } from 'node:path';
import { changedFiles } from '../worker-kit/changed-files.ts';
import type { Project, Specification } from './api.ts';
import type { Outcome } from './results.ts';

type BrowserProject = Project & { _initBrowserProvider: () => Promise<void> };

const NO_REFERENCE = 'No existing reference screenshot found';

export function isInBrowser(spec: Specification): boolean {
  return spec.pool === 'browser';
}

/** Call it before Vitest's `standalone`, which from 4.1 would open a page for each project. */
export function keepBrowsersClosed(projects: Project[]): void {
  for (const project of projects) {
    if (!project.config.browser.enabled) continue;
    // Vitest's default depends on CI services' variables, which a listener may lack. The listing found the browser headless.
    Object.assign(project.config.browser, { headless: true, ui: false });
    Object.assign(project, { _standalone: () => Promise.resolve() });
  }
}

/**
 * Vite replaces its folder of bundled dependencies as it works, under any other server that uses it. So each
 * worker gets its own. The name starts with `deps`, since Vitest 5's server has already noted that prefix.
 */
export function separateViteCaches(projects: Project[], workerId: number): void {
  const inBrowser = projects.filter(({ config }) => config.browser.enabled);
  for (const config of new Set(inBrowser.map(({ vite }) => vite.config))) {
    config.cacheDir = join(config.cacheDir, `deps_gorgon_${workerId}`);
  }
}

/** Starts the server that compiles a project's modules for its browser, but not the browser. */
export function startBrowserServer(project: Project): Promise<void> {
  return (project as BrowserProject)._initBrowserProvider();
}

/** `toMatchScreenshot` fails when it writes a first reference, and would pass on a retry. */
export function wroteReference({ tests }: Outcome): boolean {
  return tests.some(({ message }) => message?.includes(NO_REFERENCE));
}

/** Those of `paths` that such a failure names. */
export function newReferences({ tests }: Outcome, paths: string[]): string[] {
  const text = tests.flatMap(({ message }) => (message?.includes(NO_REFERENCE) ? message : [])).join('\n');
  return paths.filter((path) => text.includes(basename(path)));
}

/** References, differences and pictures of failures. The config may put them anywhere. */
export async function changedScreenshots(root: string, sinceMs: number): Promise<string[]> {
  return (await changedFiles(root, ['**/*.png'], sinceMs)).map(({ path }) => path);
}
