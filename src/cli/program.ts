// Every command, with its flags and help. Each has a file in this folder that wires the other folders together
// and returns the exit code.
import { existsSync } from 'node:fs';
import { Argument, Command, CommanderError } from 'commander';
import { GorgonError } from '../base/errors/gorgon-error.ts';
import { ownVersion } from '../base/package/own-package.ts';
import { nearest } from '../config/nearest.ts';
import type { DoctorFlags } from './doctor/doctor.ts';
import { EXIT } from './exit-codes.ts';
import {
  collect,
  hideListenerFlags,
  notEmpty,
  port,
  seconds,
  whole,
  withConfig,
  withRunFlags,
  withSuiteFlags,
} from './flags.ts';
import type { GemAction, GemFlags } from './gem.ts';
import type { InitFlags } from './init.ts';
import type { InstallFlags } from './install-listener.ts';
import type { ListenFlags } from './listen.ts';
import type { PingFlags } from './ping.ts';
import { print } from './print.ts';
import type { DaemonFlags } from './rsync-daemon.ts';
import type { StartFlags } from './run-flags.ts';
import type { ClusterFlags } from './with-cluster.ts';

/** Returns the exit code. Each command's code is loaded only when it runs. */
export async function runProgram(argv: string[]): Promise<number> {
  // Commander would mix what follows `--` with the paths.
  const dashes = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const frameworkArgs = argv.slice(dashes + 1);
  let exitCode: number = EXIT.ok;
  const program = new Command('gorgon')
    .description("Runs a project's tests on this machine's cores or across a team's listeners.")
    .version(ownVersion(), '-v, --version', 'print the version')
    .addHelpText('after', '\nExample:\n  gorgon init && gorgon start')
    .configureOutput({ writeOut: (text) => void print(text) })
    .enablePositionalOptions()
    .exitOverride();

  withRunFlags(program.command('start', { isDefault: true }))
    .summary('run the tests (the default command)')
    .description('Runs the suite, or just the given files, folders or globs.')
    .option('--listener <name>', 'run only on this listener', notEmpty)
    .option('--watch', 'run again on each save, only what it can affect')
    .addHelpText('after', '\nExample:\n  gorgon start src/billing --retries 1 -- -t "rounds half up"')
    .action(async (paths: string[], flags: StartFlags) => {
      exitCode = flags.watch
        ? await (await import('./watch/watch.ts')).watch(paths, frameworkArgs, flags)
        : await (await import('./start.ts')).start(paths, frameworkArgs, flags);
    });

  hideListenerFlags(withRunFlags(program.command('ci')))
    .summary('run the tests on all nodes of a CI pipeline')
    .description(
      "Shares the suite among the nodes that run this same command. --workers is this node's slots.",
    )
    .option('--run-id <id>', 'the same on all nodes of one run (default: from the CI service)', notEmpty)
    .addHelpText('after', '\nExample:\n  gorgon ci --junit reports/junit.xml')
    .action(async (paths: string[], flags: StartFlags) => {
      exitCode = await (await import('./start.ts')).start(paths, frameworkArgs, { ...flags, ci: true });
    });

  withSuiteFlags(program.command('bisect'))
    .summary('find out why a test file fails only sometimes')
    .description(
      'Runs the file alone, after and beside the files of the run in which it failed, and on each listener. Exits 0 with a cause, and 1 with none.',
    )
    .usage('[options] <file> [-- framework arguments]')
    .argument('<file>', 'the test file that failed')
    .option('--verbose', 'show the failure whole')
    .addHelpText('after', '\nExample:\n  gorgon bisect test/billing.test.ts')
    .action(async (file: string, flags: StartFlags) => {
      exitCode = await (await import('./bisect.ts')).bisect(file, frameworkArgs, flags);
    });

  program
    .command('init')
    .summary('write a config for this project')
    .description('Detects the test framework and writes gorgon.json. It overwrites nothing.')
    .addArgument(
      new Argument('[kind]', 'add callbacks that give each worker its own database').choices(['rails']),
    )
    .option('--url <url>', 'the broker; its password and a new secret go into gorgon_secret.json')
    .option('--cluster <id>', 'the pool of listeners')
    .option('--runner <name>', 'the test framework, when it is not to be detected')
    .addHelpText('after', '\nExample:\n  gorgon init --url amqp://gorgon:password@broker.example.com')
    .action(async (kind: string | undefined, flags: InitFlags) => {
      exitCode = await (await import('./init.ts')).init(kind === 'rails', flags);
    });

  withConfig(program.command('listen'), 'gorgon_listener.json')
    .summary('serve jobs on this machine')
    .description("Serves the cluster's jobs until it is stopped.")
    .option('--daemon', 'run in the background, and restart after a crash or an upgrade')
    .option('--pidfile <file>', 'write the process id here, and refuse to start twice')
    .option('--once', 'exit after one job')
    .option('--idle-timeout <seconds>', 'exit after this long with no job', seconds)
    .addHelpText('after', '\nExample:\n  gorgon listen --url amqp://gorgon:password@broker.example.com')
    .action(async (flags: ListenFlags) => {
      exitCode = flags.daemon
        ? await (await import('./listen-daemon.ts')).listenAsDaemon(flags)
        : await (await import('./listen.ts')).listenCommand(flags);
    });

  withConfig(program.command('install_listener'), 'gorgon_listener.json')
    .summary('run a listener under systemd')
    .description('Writes, enables and starts a systemd unit for a listener.')
    .option('--user', 'a unit of your own, in place of a system unit')
    .option('--run-as <user>', 'the account that runs the tests (default: you, also under sudo)')
    .option('--print', 'print the unit, and change nothing')
    .addHelpText('after', '\nExample:\n  sudo gorgon install_listener --run-as gorgon')
    .action(async (flags: InstallFlags) => {
      exitCode = await (await import('./install-listener.ts')).installListener(flags);
    });

  withConfig(program.command('doctor'), 'gorgon.json or gorgon_listener.json')
    .summary('check the whole path to each listener')
    .description(
      'Checks rsync, the config, broker, login, secret and versions, and runs a tiny job on each listener.',
    )
    .option('--expect <n>', 'fail when fewer listeners answer', whole(0), 1)
    .addHelpText('after', '\nExample:\n  gorgon doctor --expect 3')
    .action(async (flags: DoctorFlags) => {
      exitCode = await (await import('./doctor/doctor.ts')).doctor(flags);
    });

  withConfig(program.command('ping'), 'gorgon.json or gorgon_listener.json')
    .summary("list the cluster's listeners")
    .description('Lists the listeners that answer.')
    .option('--json', 'print JSON')
    .option('--expect <n>', 'exit 3 when fewer answer', whole(0), 1)
    .addHelpText('after', '\nExample:\n  gorgon ping --expect 3')
    .action(async (flags: PingFlags) => {
      exitCode = await (await import('./ping.ts')).ping(flags);
    });

  withConfig(program.command('gem'), 'gorgon.json or gorgon_listener.json')
    .summary('upgrade Gorgon on every listener')
    .description('Installs this Gorgon on every listener, lists what they run, or goes back to their own.')
    .addArgument(new Argument('<action>', 'what to do').choices(['install', 'update', 'list', 'uninstall']))
    .option('--version <version>', 'install that version of each listener\'s "package" instead')
    .option('--expect <n>', 'do nothing, and exit 3, when fewer listeners answer', whole(1))
    .addHelpText('after', '\nExample:\n  gorgon gem install --expect 3')
    .action(async (action: GemAction, flags: GemFlags) => {
      exitCode = await (await import('./gem.ts')).gem(action, flags);
    });

  withConfig(program.command('status'), 'gorgon.json or gorgon_listener.json')
    .summary('list the running and waiting jobs')
    .description("Lists the cluster's running and waiting jobs.")
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  gorgon status --json')
    .action(async (flags: ClusterFlags) => {
      exitCode = await (await import('./jobs.ts')).status(flags);
    });

  withConfig(program.command('cancel'), 'gorgon.json or gorgon_listener.json')
    .summary('stop a job')
    .description('Stops one job, whoever started it.')
    .argument('<job>', 'its id from "gorgon status", or the start of it')
    .addHelpText('after', '\nExample:\n  gorgon cancel 3f9c2a1b')
    .action(async (job: string, flags: ClusterFlags) => {
      exitCode = await (await import('./jobs.ts')).cancel(job, flags);
    });

  program
    .command('start_rsync')
    .summary('start an anonymous file server')
    .description('Starts an rsync daemon in the background. It asks for no password.')
    .argument('<dir>', 'where it keeps uploads')
    .option('--port <n>', 'the port (default: 43434)', port)
    .option('--address <ip>', 'where it listens (default: 127.0.0.1); needs --allow')
    .option('--allow <hosts>', 'addresses, networks or names that may read and write, with commas', collect)
    .addHelpText(
      'after',
      '\nExample:\n  gorgon start_rsync /srv/gorgon --address 10.0.0.5 --allow 10.0.0.0/24',
    )
    .action(async (dir: string, flags: DaemonFlags) => {
      exitCode = await (await import('./rsync-daemon.ts')).startFileServer(dir, flags);
    });

  program
    .command('stop_rsync')
    .description('stop the file servers that you started with start_rsync')
    .option('--port <n>', 'only the one on this port', port)
    .addHelpText('after', '\nExample:\n  gorgon stop_rsync')
    .action(async (flags: DaemonFlags) => {
      exitCode = await (await import('./rsync-daemon.ts')).stopFileServers(flags);
    });

  program
    .command('version')
    .description('print the version')
    .addHelpText('after', '\nExample:\n  gorgon version')
    .action(() => print(`${ownVersion()}\n`));
  program.command('manage_workers', { hidden: true }).action(async () => {
    if (!process.send) program.error('error: manage_workers is started by a listener. Use "gorgon listen".');
    await (await import('../manager/forked.ts')).serveListener();
  });
  program.helpCommand('help [command]', 'describe a command');
  refuseMistypedCommand(argv[0], [...program.commands.map((command) => command.name()), 'help']);

  try {
    await program.parseAsync(argv.slice(0, dashes), { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    // Commander has printed the help, the version or its complaint.
    await print('');
    if (error.exitCode !== 0 && argv[0] === 'start' && !argv.includes('--failed') && !argv.includes('--list'))
      await (await import('./start.ts')).noteRefusedStart({ chosen: 'paths', suite: '', args: '' });
    return error.exitCode === 0 ? EXIT.ok : EXIT.error;
  }
  return exitCode;
}

/**
 * `start` is the default command and takes paths, so a typing error would otherwise be reported as a missing
 * file.
 */
function refuseMistypedCommand(word: string | undefined, commands: string[]): void {
  if (!word || !/^[a-z][\w-]*$/i.test(word) || commands.includes(word) || existsSync(word)) return;
  const meant = ['run', 'test'].includes(word)
    ? 'start'
    : nearest(
        word,
        commands.filter((name) => name !== 'manage_workers'),
      );
  throw new GorgonError(`"${word}" is neither a command nor a file or folder here.`, {
    hint: meant ? `Did you mean "gorgon ${meant}"?` : '"gorgon help" lists the commands.',
  });
}
