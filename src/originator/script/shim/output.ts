// Tells a call of the test script from a test that starts a framework itself, or a step that parses its output.
// Only a call that writes to the script's own output is taken over. A variable names that stream. A task runner
// that merely labels its commands' output removes the variable, and the next program sets it anew.
import { fstatSync } from 'node:fs';
import { OUTPUT_VARIABLE } from './settings.ts';

/** A framework with a pipe or a redirection behind it, or inside `$(…)`. */
const FRAMEWORK = String.raw`(?:\b(?:jest|vitest|mocha|playwright|pytest|rspec|npm|pnpm|yarn)\b|--test\b)`;
const CAPTURES = new RegExp(
  String.raw`${FRAMEWORK}(?:[^$]|\$\([^)]*\)|\$(?!\())*(?:\||(?<!2)>(?!&))|\$\([^)]*${FRAMEWORK}`,
);

export function streamName(descriptor: number): string {
  try {
    const { dev, ino } = fstatSync(descriptor, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    // A closed stream is no script's output.
    return 'closed';
  }
}

export function isCaptured(env: NodeJS.ProcessEnv): boolean {
  const own = env[OUTPUT_VARIABLE];
  if (own !== undefined) return own !== streamName(1);
  // Between the task runner and this program there is only the shell of a package's script.
  const script = (env.npm_lifecycle_script ?? '').replaceAll(/'[^']*'|"[^"$`]*"/g, '');
  return script.split(/&&|\|\||[;\n]/).some((command) => CAPTURES.test(command));
}
