// What a failure's text says about its likely cause. The recap hints at it, and `gorgon bisect` begins there.
import type { FileResult } from './results.ts';

export type Clue = 'port' | 'database' | 'machine';

const SIGNS: [Clue, RegExp][] = [
  ['port', /EADDRINUSE|address already in use|port \d+ is (?:already )?(?:in use|used|allocated)/i],
  [
    'database',
    /database (?:table )?is locked|SQLITE_BUSY|deadlock (?:detected|found)|being accessed by other users|Lock wait timeout/i,
  ],
  [
    'machine',
    /command not found|sh: \d+: \S+: not found|spawn(?:Sync)? \S+ ENOENT|cannot open shared object|GLIBC_[\d.]+' not found/,
  ],
];

export function failureText({ errors, tests, output }: FileResult): string {
  return [...errors, ...tests.flatMap(({ message }) => message ?? []), output].join('\n');
}

export function clueIn(result: FileResult): Clue | undefined {
  const text = failureText(result);
  return SIGNS.find(([, sign]) => sign.test(text))?.[0];
}
