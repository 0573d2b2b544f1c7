// A test script's calls hold paths of the originator's project, which on a listener must lead into its
// workspace.
import { existsSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { OF_TOOLS } from '../project/script/expansions.ts';
import type { Job, Suite } from '../protocol/job.ts';
import type { Checkout } from '../protocol/manager.ts';

export function relocateJob(job: Job, root: string): Job {
  if (root === job.root) return job;
  const up = job.member?.replaceAll(/[^/]+/g, '..') ?? '.';
  const relocate = pathRelocator(resolve(job.root, up), resolve(root, up));
  return { ...job, suites: job.suites.map((suite) => relocateSuite(suite, relocate)) };
}

/** A CI node runs its own suites. Of the originator's it takes what all must agree on, such as a seed. */
export function inCheckout(job: Job, { root, suites }: Checkout): Job {
  const theirs = relocateJob(job, root).suites;
  return {
    ...job,
    suites: suites.map((own, index) => {
      const { data, files, measured } = theirs[index] ?? own;
      return { ...own, data, files, measured };
    }),
  };
}

function relocateSuite(suite: Suite, relocate: (text: string) => string): Suite {
  const { script, args, nodeArgs, data } = suite;
  if (!script) return suite;
  const env = Object.entries(suite.env).flatMap(([name, given]): [string, string][] => {
    if (!script.variables.includes(name)) return [[name, given]];
    const value = relocate(given);
    // Where the originator keeps its package manager and its caches means nothing here.
    return OF_TOOLS.test(name) && isAbsolute(value) && !existsSync(value) ? [] : [[name, value]];
  });
  const inText = (_: string, value: unknown): unknown =>
    typeof value === 'string' ? relocate(value) : value;
  return {
    ...suite,
    args: args.map(relocate),
    nodeArgs: nodeArgs.map(relocate),
    env: Object.fromEntries(env),
    script: { ...script, path: script.path.map(relocate) },
    ...(data !== undefined && { data: JSON.parse(JSON.stringify(data), inText) as unknown }),
  };
}

/** Replaces only a whole path or its start: with a root of /app, neither /usr/app nor //host/app changes. */
export function pathRelocator(root: string, workspace: string): (text: string) => string {
  const forms = new Map([
    [pathToFileURL(root).href, pathToFileURL(workspace).href],
    [root, workspace],
  ]);
  const either = [...forms.keys()].map((form) => form.replaceAll(/[$()*+.?[\\\]^{|}]/g, '\\$&')).join('|');
  const start = String.raw`(?<=^|[^\w./~-]|(?:^|\s)-[A-Za-z]|:/{2,3})`;
  const pattern = new RegExp(String.raw`${start}(?:${either})(?=$|[/\s"',;:?#)\]}])`, 'g');
  return (text) => text.replaceAll(pattern, (form) => forms.get(form) ?? form);
}
