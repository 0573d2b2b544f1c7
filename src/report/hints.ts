// Says when a failure looks like one whose cause `gorgon bisect` can find.
import { clueIn } from '../protocol/clues.ts';
import type { Verdict } from '../protocol/events.ts';

export function hintFor({ status, attempts, repeats }: Verdict): string | undefined {
  const failed = attempts.findLast(({ result }) => result && result.status !== 'passed');
  if (!failed?.result) return undefined;
  const clue = clueIn(failed.result);
  const other = repeats ? 'another of its repeats' : 'a file that ran beside it';
  if (clue === 'port') return `A port was in use, maybe by ${other}.`;
  if (clue === 'database') return `A database was busy, maybe with ${other}.`;
  if (clue === 'machine' && failed.listener !== 'local')
    return `${failed.listener} may lack a program or library.`;
  const last = attempts.at(-1);
  if (status !== 'flaky' || !last || repeats) return undefined;
  return last.listener === failed.listener
    ? 'It passed on a retry, so another file or chance may be the cause.'
    : `It passed on ${last.listener}, so ${failed.listener}, another file or chance may be the cause.`;
}
