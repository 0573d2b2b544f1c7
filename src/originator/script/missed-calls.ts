// Accounts for the calls that a script's text shows and that no shim reported.
import { WRAPPERS } from '../../project/script/programs.ts';
import type { TestCommand } from '../../project/test-plan.ts';
import type { Note } from '../../protocol/events.ts';
import type { RunnerName } from '../../protocol/job.ts';
import type { NativeProgram } from './shim/settings.ts';

/** `programs` ran with no reported call below them. `seen` are the runners whose calls were reported. */
export function missedCalls(
  { outlined = [], unseen = [], shown }: TestCommand,
  programs: NativeProgram[],
  seen: Set<RunnerName>,
  hasFailed: boolean,
): Note[] {
  // If the shims saw nothing below the package manager, the call may have run too.
  const sawSteps = programs.length > 1 || unseen.length + seen.size > 0;
  return outlined
    .filter(({ runner }) => !seen.has(runner))
    .flatMap(({ runner, line }): Note[] => {
      const wrapper = programs.find(
        ({ name }) => WRAPPERS.test(name) && line.split(' ').includes(name),
      )?.name;
      if (wrapper) {
        const cure = wrapper === 'nyc' ? ' That needs nyc 15 or later.' : '';
        const advice = `Gorgon could not step in behind ${wrapper}.${cure}`;
        return [{ kind: 'native', what: runner, advice }];
      }
      const advice = `${shown} failed before it started them.`;
      return hasFailed && sawSteps ? [{ kind: 'left_out', what: `the ${runner} tests`, advice }] : [];
    });
}
