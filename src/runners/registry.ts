import { GorgonError } from '../base/errors/gorgon-error.ts';
import type { RunnerName } from '../protocol/job.ts';
import { commandRunner } from './command/runner.ts';
import { djangoRunner } from './django/runner.ts';
import { jestRunner } from './jest/runner.ts';
import { mochaRunner } from './mocha/runner.ts';
import { nodeRunner } from './node/runner.ts';
import { playwrightRunner } from './playwright/runner.ts';
import { pytestRunner } from './pytest/runner.ts';
import { rubyRunners } from './ruby/runner.ts';
import type { Runner } from './runner.ts';
import { unittestRunner } from './unittest/runner.ts';
import { vitestRunner } from './vitest/runner.ts';

/** Every runner. Detection tries them all, and refuses a project that several fit. */
export const RUNNERS: readonly Runner[] = [
  vitestRunner,
  jestRunner,
  mochaRunner,
  nodeRunner,
  ...rubyRunners,
  pytestRunner,
  unittestRunner,
  djangoRunner,
  playwrightRunner,
  commandRunner,
];

export function runnerNamed(name: RunnerName): Runner {
  const runner = RUNNERS.find((candidate) => candidate.name === name);
  if (!runner) throw new GorgonError(`This Gorgon has no ${name} runner.`, { hint: 'Upgrade it.' });
  return runner;
}
