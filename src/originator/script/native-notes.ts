// Names, for the summary, the steps of a test command that ran natively.
import { LAUNCHERS, OTHER_FRAMEWORKS, TRIVIAL, WRAPPERS } from '../../project/script/programs.ts';
import type { TestCommand } from '../../project/test-plan.ts';
import type { Note } from '../../protocol/events.ts';
import type { NativeProgram } from './shim/settings.ts';

const NAMED_STEPS = 8;

export function nativeNotes(
  { unseen = [], texts = [], script, shown }: TestCommand,
  programs: NativeProgram[],
  hadCalls: boolean,
): Note[] {
  const isStep = (name: string): boolean =>
    name !== 'node' && ![LAUNCHERS, WRAPPERS, TRIVIAL].some((names) => names.test(name));
  const tests = programs.filter(({ isTest }) => isTest).map(({ name }) => name);
  // Before version 15, nyc starts its command past the shims.
  if (programs.some(({ name }) => name === 'nyc')) {
    const words = texts.flatMap((text) => /\bnyc [^&|;]*/.exec(text)?.[0].split(' ') ?? []);
    tests.push(...words.filter((word) => OTHER_FRAMEWORKS.test(word)));
  }
  const steps = [...programs.map(({ name }) => name).filter(isStep), ...unseen].filter(
    (name) => !tests.includes(name),
  );
  const advice = `To distribute ${tests.length > 0 ? 'these' : 'its'} tests, set "command" and "files"${hadCalls ? ' for one of "suites"' : ''} in gorgon.json.`;
  const noteOn = (all: string[], hasTests: boolean): Note[] => {
    const names = [...new Set(all)];
    const more = names.length > NAMED_STEPS ? ` and ${names.length - NAMED_STEPS} more` : '';
    const what = names.slice(0, NAMED_STEPS).join(', ') + more;
    return what ? [{ kind: 'native', what, ...(hasTests && { advice }) }] : [];
  };
  if (tests.length > 0 || hadCalls) return [...noteOn(tests, true), ...noteOn(steps, false)];
  return noteOn(steps.length > 0 ? steps : [script?.text ?? shown], true);
}
