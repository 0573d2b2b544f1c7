// The flags that several commands have, and the checks of flags' values.
import { InvalidArgumentError, type Command } from 'commander';

/** Those of `start`, `ci` and `bisect`, which say what the suite is and where it runs. */
export function withSuiteFlags(command: Command): Command {
  return withConfig(command, 'gorgon.json')
    .option('--local', 'run on this machine, even when a broker is configured')
    .option('--workers <n>', 'most files that run at once (default here: the usable cores)', whole(1))
    .option('--runner <name>', 'the test framework, when it is not to be detected')
    .option('--script <name>', 'the package script to run (default: test)')
    .option('--no-script', 'run only the framework, and none of the rest of the script')
    .option('--timeout <seconds>', 'limit for one file (default: 1200)', seconds)
    .option('--wait <seconds>', 'how long to go on with no listener (default: 15)', seconds)
    .option('--tag <tag>', 'run only on listeners with this tag; may be repeated', collect)
    .option('--priority <n>', "higher goes first in a listener's queue (default: 0)", Number);
}

/** Those of `start` and `ci`. */
export function withRunFlags(command: Command): Command {
  return withSuiteFlags(command)
    .usage('[options] [paths...] [-- framework arguments]')
    .argument('[paths...]', 'files, folders or globs')
    .option('--join', "add this machine's cores to the listeners'")
    .option('--retries <n>', 'further tries for a failed file (default: 0)', whole(0))
    .option('--fail-on-flaky', 'fail the run when a file passes only on a retry')
    .option('--fail-fast', 'stop at the first failed file')
    .option('--failed', 'run what failed or did not finish last time')
    .option('--repeat <n>', "run each file this often, and give each test's failure rate", whole(1))
    .option('--in-order', 'run the files in one worker, in the order given')
    .option('--stagger <seconds>', 'run the files side by side, each this long after the one before', seconds)
    .option('--cache', 'skip the files that have passed with the same inputs')
    .option('--no-cache', 'run every file, even when the config has "cache"')
    .option('--cache-audit', 'run every file, and fail if the cache would have skipped one that fails')
    .option('--reinstall', 'have listeners install the dependencies again, from nothing')
    .option('--list', 'print the files in the order they would run, and run nothing')
    .option('--coverage', "collect coverage, and write one report with the project's own tool")
    .option('--json <file>', 'write a JSON report')
    .option('--junit <file>', 'write a JUnit XML report')
    .option('--html <file>', 'write a report as one HTML page')
    .option('--verbose', 'show every file and its output, and failures whole');
}

/** `ci` accepts them, but uses no listeners. */
export function hideListenerFlags(command: Command): Command {
  for (const option of command.options)
    if (['join', 'tag', 'priority', 'reinstall'].includes(option.name())) option.hideHelp();
  return command;
}

export function withConfig(command: Command, usual: string): Command {
  return command
    .option('--config <file>', `the config file (default: ${usual})`)
    .option('--url <url>', 'the broker, as amqp://user:password@host/vhost')
    .option('--cluster <id>', 'the pool of listeners');
}

export function whole(least: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,4}$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to 9999.`);
  };
}

export function port(text: string): number {
  if (/^[1-9]\d{0,4}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a port from 1 to 65535.');
}

export function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function seconds(text: string): number {
  if (/^\d*\.?\d+$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number of seconds.');
}

export function notEmpty(text: string): string {
  if (text.trim()) return text;
  throw new InvalidArgumentError('It is empty. Check the variable that gives it.');
}
