// What the flags of `start`, `ci` and `bisect` mean for a run. flags.ts declares them.
import { resolve } from 'node:path';
import { v4 as uuid } from 'uuid';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { missingConnectionAdvice } from '../config/missing-secret.ts';
import { loadProject } from '../config/project.ts';
import type { ProjectRequest, ProjectSettings } from '../config/settings.ts';
import type { Invocation } from '../originator/invocation.ts';
import { realOrSame } from '../project/paths.ts';
import { tagOfListener } from '../protocol/listener-names.ts';
import type { CiFlags } from './ci.ts';
import type { ReportFlags } from './reports.ts';

export interface StartFlags extends ReportFlags, CiFlags {
  /** The command is `gorgon ci`. */
  ci?: boolean;
  config?: string;
  url?: string;
  cluster?: string;
  join?: boolean;
  tag?: string[];
  listener?: string;
  priority?: number;
  workers?: number;
  runner?: string;
  script?: string | false;
  timeout?: number;
  retries?: number;
  failFast?: boolean;
  failOnFlaky?: boolean;
  repeat?: number;
  inOrder?: boolean;
  stagger?: number;
  wait?: number;
  list?: boolean;
  watch?: boolean;
  coverage?: boolean;
  failed?: boolean;
  cache?: boolean;
  cacheAudit?: boolean;
  /** No flag sets it: every file runs, and the cache records them. */
  refresh?: boolean;
  reinstall?: boolean;
  verbose?: boolean;
}

/** The config, with the flags that override it. */
export function settingsFor(
  { cwd, env }: Pick<Invocation, 'cwd' | 'env'>,
  flags: StartFlags,
): ProjectSettings {
  refuseConflicts(flags);
  const { config, url, cluster, runner, script, timeout, retries, wait, tag, priority, coverage } = flags;
  const settings = loadProject({
    cwd,
    env,
    config,
    url,
    cluster,
    runner,
    script,
    timeout,
    retries,
    wait,
    tag,
    priority,
    coverage,
    cache: cacheModeOf(flags),
    reports: [flags.json, flags.junit, flags.html].flatMap((path) =>
      path ? resolve(realOrSame(cwd), path) : [],
    ),
  });
  const advice = !flags.local && !settings.connection && missingConnectionAdvice({ cwd, env, config });
  if (advice) settings.warnings.push(`No broker is configured, so the tests run on this machine. ${advice}`);
  const connection = flags.local ? undefined : settings.connection;
  if (flags.listener !== undefined && !connection)
    throw new GorgonError('--listener needs a broker, and this run is local.', { hint: 'Leave it out.' });
  const tags = flags.listener === undefined ? settings.tags : [tagOfListener(flags.listener)];
  const workers = flags.workers === undefined ? {} : { maxWorkers: flags.workers, workersGiven: true };
  return { ...settings, connection, tags, ...workers, ...(flags.reinstall && { reinstall: uuid() }) };
}

export function runOptionsOf({
  failFast = false,
  failOnFlaky,
  repeat,
  inOrder,
  stagger,
}: StartFlags): Pick<Invocation, 'failFast' | 'failOnFlaky' | 'repeats' | 'inOrder' | 'staggerMs'> {
  return { failFast, failOnFlaky, repeats: repeat, inOrder, staggerMs: stagger && stagger * 1000 };
}

/** The flag by which every chosen file must really run. */
function runsEveryFile({ repeat, inOrder, stagger }: StartFlags): string | undefined {
  if (inOrder) return '--in-order';
  if (stagger !== undefined) return '--stagger';
  return repeat === undefined ? undefined : '--repeat';
}

function refuseConflicts(flags: StartFlags): void {
  const hint = 'Give only one.';
  const everyFile = runsEveryFile(flags);
  if (flags.cacheAudit && flags.cache === false)
    throw new GorgonError('--cache-audit checks the cache, which --no-cache turns off.', { hint });
  if (flags.cacheAudit && everyFile)
    throw new GorgonError(`--cache-audit checks the cache, which ${everyFile} never uses.`, { hint });
  if (flags.inOrder && flags.stagger !== undefined)
    throw new GorgonError('--in-order runs files in one worker, and --stagger side by side.', { hint });
  if (flags.listener !== undefined && flags.join)
    throw new GorgonError('--listener chooses one machine, and --join adds another.', { hint });
}

function cacheModeOf(flags: StartFlags): ProjectRequest['cache'] {
  if (runsEveryFile(flags)) return false;
  if (flags.cacheAudit) return 'audit';
  return flags.cache && (flags.refresh ? 'refresh' : 'use');
}
