// Finds which of a Rakefile's tasks run tests. Where its text leaves a doubt, tasks.rb asks Rake.
import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { textOf } from '../../base/fs/read-or-empty.ts';
import { builtFile } from '../../base/package/own-package.ts';
import { findProgram } from '../../base/process/find-program.ts';
import { makeTempFolder } from '../../base/process/scratch.ts';
import { askChild } from '../ask-child.ts';
import type { Command, OwnTestsRequest } from '../runner.ts';
import { gemfileOf, gemspecsOf, lockOf, rakefileOf } from './detect.ts';

export interface RakeTask {
  words: string[];
  /** As in `TestCommand`. */
  calls: number | undefined;
  /** It runs RSpec. */
  specs: boolean;
  /** It runs other tests. */
  tests: boolean;
}

/** What an action of a task, or of its prerequisites, is or seems to run. */
type Action = 'test task' | 'rspec task' | 'tests' | 'rspec' | 'other';
type Actions = Partial<Record<'test' | 'spec' | 'default', Action[]>>;

const ASK_TIMEOUT_MS = 60_000;
const TEST_TASK =
  /^(?:Rake::TestTask\.new|Minitest::TestTask\.create)[ (]*(?:(?::test|["']test["']|test:)(?![\w:])|do\b|\{|$)/m;
const MAY_HAVE_TEST_TASK = /TestTask|Hoe\.spec|\btask[ (]+(?::test|["']test["']|test:)(?![\w:])/;
const STOCK_RSPEC_TASK = /^\s*RSpec::Core::RakeTask\.new[ (]*(?::spec|["']spec["'])?\)?\s*$/m;
/** Lines that neither define a test task nor change what one does. */
const IDLE_LINE =
  /^(?:require[ (]+["'](?:rubygems|bundler|rake|rspec|rubocop|standard|yard|rdoc)\b[\w/]*["']\)?|(?:RuboCop|YARD|Bundler)[\w:.]*(?:\(:?\w*\))?|task[ (]+:?default\b[^{]*(?<! do)|desc .*|begin|rescue LoadError|end|)$/;

/**
 * The tasks that run tests, best first, less one that would only call `rspec`. `hasSpecs`: it matters whether they
 * run RSpec. A string says why Rake cannot be used.
 */
export async function rakeTasks(request: OwnTestsRequest, hasSpecs: boolean): Promise<RakeTask[] | string> {
  const { folder, env } = request;
  const rakefile = rakefileOf(folder);
  // With no Ruby, the suite's listing says so.
  if (!rakefile || !findProgram('ruby', env)) return [];
  const text = textOf(rakefile).replaceAll(/^\s*#.*/gm, '');
  const isWhole = !existsSync(join(folder, 'rakelib'));
  const lines = text.replace(STOCK_RSPEC_TASK, '').split('\n');
  if (isWhole && lines.every((line) => IDLE_LINE.test(line.trim()))) return [];

  const launcher = bundlesRake(folder, env) ? ['bundle', 'exec'] : [];
  const [program = 'rake'] = launcher;
  if (!findProgram(program, env)) return `${program} is not installed.`;
  const isPlain = isWhole && TEST_TASK.test(text) && text.match(/TestTask\.|RSpec::/g)?.length === 1;
  const known: Actions | undefined =
    isPlain && !hasSpecs ? { test: ['test task'] } : await ask(launcher, request);
  if (!known && !MAY_HAVE_TEST_TASK.test(text)) return 'Rake cannot load them. `rake --tasks` says why.';
  // A test task that does not load still runs, and fails in Rake's own words.
  const actions = known ?? { test: ['tests'] };

  const isStock =
    STOCK_RSPEC_TASK.test(text) && !text.includes('ENV') && actions.spec?.join() === 'rspec task';
  return (['test', 'spec', 'default'] as const).flatMap((name) => {
    const own = actions[name] ?? [];
    const running = own.filter((action) => action !== 'other');
    const specs = running.some((action) => action.includes('rspec'));
    // A task of this name runs the tests, whatever it seems to do.
    const tests =
      running.some((action) => action.includes('test')) || (name === 'test' && own.length > 0 && !specs);
    // With 0, the first call is named as if it were the only one, and gets only its own files.
    const calls = running.length > 1 ? undefined : Number(running[0]?.endsWith(' task') ?? 0);
    return {
      words: [...launcher, 'rake', name],
      calls,
      specs: specs && (name === 'test' || tests || !isStock),
      tests,
    };
  });
}

/** `bundle exec rake` fails where the bundle has no Rake. */
function bundlesRake(folder: string, env: NodeJS.ProcessEnv): boolean {
  const gemfile = env.BUNDLE_GEMFILE || gemfileOf(folder);
  if (!gemfile) return false;
  const sources = [gemfile, ...gemspecsOf(folder)].map(textOf).join('\n');
  return /^ {4}rake /m.test(lockOf(folder)) || /^[^#\n]*["'<]rake["'>]/m.test(sources);
}

/** Returns nothing if the Rakefile does not load. */
async function ask(
  launcher: string[],
  { folder, env, signal }: OwnTestsRequest,
): Promise<Actions | undefined> {
  const scratch = makeTempFolder('gorgon-rake-');
  try {
    const program = builtFile('runners/ruby/tasks.rb');
    const command: Command = launcher.length > 0 ? ['bundle', 'exec', 'ruby', program] : ['ruby', program];
    const options = { cwd: folder, env, signal, timeoutMs: ASK_TIMEOUT_MS };
    return (await askChild<Actions>(command, {}, scratch, options)).answer;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
