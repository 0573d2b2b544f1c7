import type { Options } from './api.ts';

/** Mocha's CLI overrules `process.exitCode`: at once with --exit, and otherwise after earlier exit handlers. */
export function exitAsMocha(options: Options): void {
  const overrule = (): void => void (process.exitCode = 0);
  if (options.exit) overrule();
  else process.on('exit', overrule);
}
