import { resolve } from 'node:path';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { shellLine } from '../base/text/sanitize.ts';
import { githubReporter } from '../report/github/github.ts';
import { htmlReporter } from '../report/html/html.ts';
import { jsonReporter } from '../report/json.ts';
import { junitReporter } from '../report/junit.ts';
import type { Reporter } from '../report/reporter.ts';
import { print } from './print.ts';

export interface ReportFlags {
  json?: string;
  junit?: string;
  html?: string;
}

/** All but the terminal's. They need no config, so they can report a config's error too. */
export function writtenReporters(
  flags: ReportFlags,
  cwd: string,
  env: NodeJS.ProcessEnv,
  root: () => string,
): Reporter[] {
  const asked = [
    { path: flags.json, create: jsonReporter },
    { path: flags.junit, create: junitReporter },
    { path: flags.html, create: htmlReporter },
  ].flatMap(({ path, create }) => (path ? { path: resolve(cwd, path), create } : []));
  if (new Set(asked.map(({ path }) => path)).size < asked.length) {
    throw new GorgonError('Two reports would be written to the same file.', {
      hint: 'Give --json, --junit and --html a path each.',
    });
  }
  const github = env.GITHUB_ACTIONS === 'true' ? [githubReporter({ env, root, print })] : [];
  return [...github, ...asked.map(({ path, create }) => create(path))];
}

/** Returns the failures: one report that cannot be written does not stop the others. */
export async function closeAll(reporters: Reporter[]): Promise<PromiseRejectedResult[]> {
  const close = (some: Reporter[]): Promise<PromiseSettledResult<void>[]> =>
    Promise.allSettled(some.map((reporter) => reporter.close()));
  const first = await close(reporters.filter(({ closesLast }) => !closesLast));
  const last = await close(reporters.filter(({ closesLast }) => closesLast));
  return [...first, ...last].filter((closed) => closed.status === 'rejected');
}

/** The command that runs the failures again in the same way. `--url` is left out: it may hold a password. */
export function againCommand(
  flags: { local?: boolean; config?: string; runner?: string },
  frameworkArgs: string[],
): string | undefined {
  return shellLine([
    'gorgon',
    'start',
    '--failed',
    ...(flags.local ? ['--local'] : []),
    ...(flags.config ? ['--config', flags.config] : []),
    ...(flags.runner ? ['--runner', flags.runner] : []),
    ...(frameworkArgs.length > 0 ? ['--', ...frameworkArgs] : []),
  ]);
}
