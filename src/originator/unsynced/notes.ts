// Tells the user when a failure is about a path that exists here but was not synced. mentions.ts reads what
// the failure says is missing, candidates.ts finds that on this machine, and cause.ts says why it stayed here.
import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import type { ProjectSettings } from '../../config/settings.ts';
import { isInside } from '../../project/paths.ts';
import { decidingAttempts, isPass, type Note, type RunSummary, type Verdict } from '../../protocol/events.ts';
import type { Suite } from '../../protocol/job.ts';
import type { Plan } from '../plan/plan.ts';
import { candidatesFor, usualSnapshots, type Place } from './candidates.ts';
import { whyGitLacks, whyUnsynced, type Cause, type Trees } from './cause.ts';
import { GIT_LACKS, mentionsIn } from './mentions.ts';

interface Failures {
  summary: RunSummary;
  plan: Plan;
  settings: ProjectSettings;
  env: NodeJS.ProcessEnv;
  /** Present when the source is the monorepo around the project. */
  member: string | undefined;
  /** The project's folder in the source copy. */
  sourceCopy: string;
  listenerRoots: string[];
  beganAtMs: number;
}

const MOST_NOTES = 10;
/** Bounds the work when thousands of tests fail, each in its own words. */
const MOST_LOOKUPS = 500;
/** A failure that leaves the reason to what was printed. */
const SAYS_LITTLE = /\bexit(?:ed| code| status)|command failed|^(?:test failed)?$/i;
const LACKS_SNAPSHOT =
  /snapshot[^]{0,200}(?:not written|mismatched|does not exist)|Cannot read snapshot file/i;
const WRITES =
  /(?:write|append)File|WriteStream|\.write(?:_text|_bytes)?\(|[`.#]write'|mkdir|mkdtemp|cannot create|, ['"][wa]b?\+?['"]/i;

export function unsyncedNotes(failures: Failures): Note[] {
  const { summary, plan, settings, env, member, sourceCopy, listenerRoots, beganAtMs } = failures;
  const { root } = settings;
  const up = member?.replaceAll(/[^/]+/g, '..') ?? '.';
  const [top, copy] = [resolve(root, up), resolve(sourceCopy, up)];
  const trees: Trees = { root, top, copy, exclude: settings.sync.exclude, beganAtMs };
  const causes = new Map<string, Cause>();
  const asked = new Set<string>();

  const add = (cause: Cause | undefined): boolean => {
    if (cause) causes.set(cause.path, cause);
    return cause !== undefined;
  };
  const look = (paths: string[]): boolean => add(firstCause(paths, trees));
  const read = (text: string, suite: Suite, testFile?: string): void => {
    const place: Place = {
      root,
      cwd: join(root, suite.cwd),
      testFile,
      args: suite.args,
      env: { ...env, ...suite.env },
      listenerRoots,
    };
    if (testFile && LACKS_SNAPSHOT.test(text)) look(usualSnapshots(testFile));
    if (GIT_LACKS.test(text)) add(whyGitLacks(trees));
    for (const mention of mentionsIn(text)) {
      const key = JSON.stringify([mention, place.cwd, testFile && dirname(testFile)]);
      if (asked.has(key) || asked.size >= MOST_LOOKUPS) continue;
      asked.add(key);
      const paths = candidatesFor(mention, place).filter(
        (path) => mention.kind !== 'guess' || isInside(path, top),
      );
      // A file to be written needs only its folder.
      const [path] = paths;
      if (look(paths) || !path || !isInside(path, top) || existsSync(path)) continue;
      if (['path', 'program'].includes(mention.kind) && WRITES.test(text)) look([dirname(path)]);
    }
  };

  for (const [index, verdict] of summary.verdicts.entries()) {
    const suite = plan.suites[plan.files[index]?.suite ?? 0];
    const testFile = join(root, verdict.path);
    if (!suite || isPass(verdict.status) || verdict.status === 'not_run' || look([testFile])) continue;
    for (const text of textsOf(verdict)) read(text, suite, testFile);
  }
  for (const text of new Set([...summary.problems, summary.error ?? '']))
    for (const suite of plan.suites) read(text, suite);

  return [...causes.values()].slice(0, MOST_NOTES).map(({ path, advice }) => ({
    kind: 'not_synced',
    what: isInside(path, top) ? relative(root, path) : path,
    advice,
  }));
}

function firstCause(paths: string[], trees: Trees): Cause | undefined {
  for (const path of paths) {
    try {
      const cause = whyUnsynced(path, trees);
      if (cause) return cause;
    } catch {
      // A path that has changed or cannot be read gets no hint. The failure itself is still shown.
    }
  }
  return undefined;
}

/** A test that fails in its own words may have printed anything on its way, so its output is not read. */
function textsOf(verdict: Verdict): Set<string> {
  const messages = verdict.tests.flatMap(({ status, message = '' }) => (status === 'failed' ? message : []));
  const needsOutput = messages.length === 0 || messages.some((message) => SAYS_LITTLE.test(message));
  const output = needsOutput ? decidingAttempts(verdict).map(({ result }) => result?.output ?? '') : [];
  return new Set([...verdict.errors, ...messages, ...output]);
}
