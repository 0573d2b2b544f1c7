import { join } from 'node:path';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import { runCommand, type CommandResult } from '../../base/process/run-command.ts';
import { clip, lastLines } from '../../base/text/text.ts';
import type { FinishedInstall } from './skipped-scripts.ts';
import type { Step } from './step.ts';

export interface StepContext {
  workspace: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  timeoutMs?: number;
  onWarning?: (message: string) => void;
}

const TIMEOUT_MS = 30 * 60 * 1000;
const SHOWN_CHARS = 4000;

export function describeStep({ label, folder }: Step): string {
  return folder === '.' ? label : `${label} in ${folder}`;
}

/** Returns how its command went, if it ran one. */
export async function runStep(step: Step, context: StepContext): Promise<FinishedInstall | undefined> {
  const { workspace, signal, timeoutMs = TIMEOUT_MS } = context;
  const [program = ''] = step.command;
  const env = installEnv({ ...context.env, ...step.env });
  const options = { cwd: join(workspace, step.folder), env, timeoutMs, signal };
  if (step.perform) {
    await step.perform(
      (command, more) => runCommand(command, { ...options, env: { ...env, ...more } }),
      (message) => context.onWarning?.(message),
    );
    return undefined;
  }
  if (step.unless && (await runCommand(step.unless, options)).ok) return undefined;
  const run = async (command: string[]): Promise<CommandResult> => {
    const result = await runCommand(command, options);
    if (result.ok) return result;
    if (result.missing) {
      throw new GorgonError(`Could not install dependencies: ${program} is not installed, or not on PATH.`, {
        hint: step.whenMissing,
      });
    }
    // The start too: npm gives its reason first, then a page of usage.
    const output = clip(result.output, SHOWN_CHARS);
    throw new GorgonError(`${describeStep(step)} failed: ${result.ending}.\n${output}`.trimEnd());
  };

  if (step.requires) {
    const { output } = await run([program, '--version']);
    if (!step.requires.version.test(output)) {
      const found = `${program} ${lastLines(output, 1)}`;
      throw new GorgonError(`The project needs ${step.requires.name}, but the listener has ${found}.`, {
        hint: step.whenMissing,
      });
    }
  }
  const { output } = await run(step.command);
  return { ...options, command: step.command, output };
}

function installEnv(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  // Tests need dev dependencies, whatever the machine is otherwise for.
  const { NODE_ENV, ...rest } = env;
  return {
    // Nobody is there to answer, and the project's manifest is not corepack's to edit.
    COREPACK_ENABLE_DOWNLOAD_PROMPT: '0',
    COREPACK_ENABLE_AUTO_PIN: '0',
    // Nobody commits in a workspace.
    HUSKY: '0',
    ...(NODE_ENV === 'production' ? rest : env),
  };
}
