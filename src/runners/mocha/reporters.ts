// Runs Mocha's reporter on the originator: a real Mocha, whose runner only emits the recorded events.
import { ignore } from '../../base/async/async.ts';
import type { ReportedFile, ReportersQuestion } from '../reporters/reporters.ts';
import { NO_REASON, readResults } from '../reporters/results.ts';
import type { MochaRunner } from './api.ts';
import { configure, exitAsMocha, reporterOptionsOf } from './options.ts';
import { restore, type Recording, type Restored } from './recording.ts';

function recordingsOf({ file, results, failure }: ReportedFile): Recording[] {
  const saved = results.map((each) => readResults(each) as Recording);
  if (!failure) return saved;
  const error = { name: 'Error', message: failure, stack: failure };
  const data = { title: file, file, state: 'failed', pending: false, body: '', duration: 0, err: error };
  const events = ['test', 'fail', 'test end'].map((name) => ({
    name,
    member: 0,
    inRoot: true,
    ...(name === 'fail' && { error }),
  }));
  return [...saved, { members: [{ kind: 'test', data }], events }];
}

export async function runReporter({
  suite,
  files,
  others,
  failed,
}: ReportersQuestion): Promise<string | undefined> {
  const configured = configure(suite.args);
  if (!configured) return 'This is not the Mocha that listed the files.';
  const { internals, options } = configured;
  const { Mocha } = internals;
  // `--require` modules may set things up, so they load only for a reporter that needs their compiler.
  if (/\.[cm]?ts$/.test(String(options.reporter))) await internals.loadPlugins(options);
  // Mocha's own reporters draw through it, also from inside another.
  Mocha.reporters.Base.consoleLog = ignore;
  const reporterOption = reporterOptionsOf(options);
  const withoutTests = { ui: ignore, file: [], require: [], parallel: false, delay: false, failZero: false };
  const mocha = new Mocha({ ...options, ...withoutTests, 'reporter-option': reporterOption });
  const restored = (recordings: Recording[]): Restored[] =>
    recordings.flatMap((each) => restore(each, mocha.suite, Mocha));
  const events = restored(files.flatMap(recordingsOf));
  const closing = restored(
    [...new Set(others.map((each) => JSON.stringify(readResults(each))))].map(
      (each) => JSON.parse(each) as Recording,
    ),
  );

  Reflect.set(
    Mocha.Runner.prototype,
    'run',
    function run(this: MochaRunner, done: (failures: number) => void) {
      this.emit('start');
      this.emit('suite', mocha.suite);
      // Mocha runs the root's own tests before any suite.
      for (const { name, node, error } of [
        ...events.toSorted((a, b) => Number(b.inRoot) - Number(a.inRoot)),
        ...closing,
      ]) {
        if (name === 'fail') this.failures++;
        this.emit(name, node, ...(error ? [error] : []));
      }
      this.emit('suite end', mocha.suite);
      this.emit('end');
      done(this.failures);
    },
  );
  const failures = await new Promise<number>((resolve) => mocha.run(resolve));
  exitAsMocha(options);
  return failures > 0 && !failed ? NO_REASON : undefined;
}
