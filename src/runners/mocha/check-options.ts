import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Options } from './api.ts';

const RUN_NO_TESTS = ['dry-run', 'help', 'h', 'version', 'V', 'list-interfaces', 'list-reporters'];
const TERMINAL_REPORTERS = new Set(['spec', 'dot', 'list', 'min', 'progress', 'nyan', 'landing']);

/** Refuses what Mocha's CLI would refuse, and what would pass tests without running them. */
export function refuseOptions(options: Options): void {
  const hint = "Change it in Mocha's arguments or config.";
  const idle = RUN_NO_TESTS.find((name) => options[name]);
  if (idle) throw new GorgonError(`With --${idle}, Mocha runs no tests.`, { hint });
  if (options.grep && options.fgrep)
    throw new GorgonError('Mocha takes --grep or --fgrep, not both.', { hint });
  if (options.invert && !('grep' in options || 'fgrep' in options)) {
    throw new GorgonError("Mocha's --invert needs --grep or --fgrep.", { hint });
  }
}

export function warnOfOptions(options: Options): string[] {
  const { reporter = 'spec' } = options;
  const ignored = {
    watch: 'Gorgon runs the files once.',
    'pass-on-failing-test-suite': 'a failed test fails the run.',
  };
  const warnings = Object.entries(ignored)
    .filter(([name]) => options[name])
    .map(([name, reason]) => `Mocha's --${name} is ignored: ${reason}`);
  if (options.bail)
    warnings.push("Mocha's --bail stops only the file that failed. --fail-fast stops the run.");
  if (typeof reporter === 'string' && !TERMINAL_REPORTERS.has(reporter)) {
    warnings.push(`Mocha's reporter "${reporter}" is not used: Gorgon reports the results.`);
  }
  return warnings;
}
