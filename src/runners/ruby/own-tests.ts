// Decides how a Ruby project runs its tests: by Rake tasks, by a suite that Gorgon lists itself, or by both.
// There are two kinds to see to: RSpec's specs, and all other tests.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { textOf } from '../../base/fs/read-or-empty.ts';
import type { RunnerName } from '../../protocol/job.ts';
import type { OwnTests, OwnTestsRequest } from '../runner.ts';
import { hasRSpecSpecs, hasTestName, isRails, lockOf, rubyTestsIn } from './detect.ts';
import { rakeTasks } from './rake.ts';

const SCRIPT_RUNS = {
  all: /\brake *(?:$|[&;|])|\brake (?:default|ci)\b/m,
  specs: /(?<![\w-])rspec(?![\w.-])|\b(?:rake|rails) [^&;|\n]*\bspec\b/,
  tests: /\b(?:rake|rails) (?:[^&;|\n]* )?test\b(?!:prepare)|\bruby [^&;|\n]*(?:test|spec)\/\S*\.rb/,
};
const BUILDS_ASSETS = /^ {4}(?:jsbundling|cssbundling|tailwindcss|dartsass)-rails /m;

/** `runner` is `ruby`, or minitest or test-unit, which leave RSpec out. */
export async function ownRubyTests(runner: RunnerName, request: OwnTestsRequest): Promise<OwnTests> {
  const { folder, script } = request;
  if (SCRIPT_RUNS.all.test(script)) return { commands: [] };
  const hasSpecs = runner === 'ruby' && hasRSpecSpecs(folder);
  const [ranSpecs, ranTests] = [SCRIPT_RUNS.specs.test(script), SCRIPT_RUNS.tests.test(script)];
  const left = { specs: hasSpecs && !ranSpecs, tests: !ranTests };
  if (!left.specs && !left.tests) return { commands: [] };

  const found = isRails(folder) ? [] : await rakeTasks(request, hasSpecs);
  const tasks = (typeof found === 'string' ? [] : found).filter(({ words, specs, tests }) => {
    const name = words.at(-1);
    const isNeeded =
      (specs && left.specs) || (tests && left.tests) || (specs && name === 'test' && !ranSpecs);
    const hasRun = name === 'test' ? ranTests : name === 'spec' && /\brake [^&;|\n]*\bspec\b/.test(script);
    if (isNeeded || hasRun) Object.assign(left, specs && { specs: false }, tests && { tests: false });
    return isNeeded && !hasRun;
  });

  const isAll = tasks.length === 0 && !ranSpecs && !ranTests;
  const tests = left.tests && hasTests(folder);
  const suite =
    isAll || (left.specs && tests) ? runner : left.specs ? 'rspec' : tests ? 'minitest' : undefined;
  const isOnly = tasks.length === 1 && !suite;
  const commands = tasks.map(({ words, calls }) => ({ words, calls: isOnly ? calls : undefined }));
  return {
    commands: isRails(folder) && tests ? await railsPreparation(folder) : commands,
    suite,
    ...(typeof found === 'string' && {
      note: { kind: 'left_out', what: "the Rakefile's tasks", advice: found },
    }),
  };
}

function hasTests(folder: string): boolean {
  for (const file of rubyTestsIn(join(folder, 'test')))
    if (hasTestName(file) && !file.endsWith('helper.rb')) return true;
  return false;
}

/** Since Rails 7.1, `rails test` first runs `test:prepare`. That is empty unless a gem or a task adds to it. */
async function railsPreparation(folder: string): Promise<OwnTests['commands']> {
  const lock = lockOf(folder);
  const [, major = 0, minor = 0] = /^ {4}railties \((\d+)\.(\d+)/m.exec(lock)?.map(Number) ?? [];
  if (major < 7 || (major === 7 && minor < 1)) return [];
  const { default: glob } = await import('fast-glob');
  const files = await glob(['Rakefile', '{lib/tasks,rakelib}/**/*.rake'], { cwd: folder, absolute: true });
  const adds = /test:prepare|namespace[ (]+["':]test\b[^]*\bprepare\b/;
  if (!BUILDS_ASSETS.test(lock) && !files.some((file) => adds.test(textOf(file)))) return [];
  const rails = existsSync(join(folder, 'bin/rails')) ? ['ruby', 'bin/rails'] : ['bundle', 'exec', 'rake'];
  return [{ words: [...rails, 'test:prepare'], env: { RAILS_ENV: 'test' }, prepares: true }];
}
