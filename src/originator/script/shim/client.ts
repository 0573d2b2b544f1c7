// What a shim runs in place of a framework. It exits with the verdict of the call, or starts the framework
// after all.
import { spawn } from 'node:child_process';
import { constants } from 'node:os';
import { ask } from './ask.ts';
import { withoutShims, type ShimSettings } from './settings.ts';

/** These would act on this process too, so the shim unsets them, and passes each as `=value`, or empty. */
export const HELD_BACK = ['NODE_OPTIONS', 'NODE_V8_COVERAGE'];

/** `argv` is the held-back variables, the shim's name, and its arguments. */
export async function standIn(settings: ShimSettings, argv: string[]): Promise<void> {
  const env = { ...process.env };
  for (const [index, name] of HELD_BACK.entries()) if (argv[index]) env[name] = argv[index].slice(1);
  const answer = await ask(argv.slice(HELD_BACK.length), env, settings);
  if ('exitCode' in answer) process.exit(answer.exitCode);

  const [name = '', ...args] = answer.words;
  const hook = answer.keepShims && name === 'node' ? ['--require', `${settings.folder}/hook.cjs`] : [];
  const child = spawn(settings.programs[name] ?? name, [...hook, ...args], {
    stdio: 'inherit',
    env: answer.keepShims ? env : withoutShims(env, settings),
  });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  child.on('exit', (code, signal) => process.exit(code ?? 128 + (signal ? constants.signals[signal] : 0)));
}
