import { existsSync } from 'node:fs';
import { nearest } from '../config/nearest.ts';
import { GorgonError } from '../errors/gorgon-error.ts';

/** `start` is the default command and takes paths, so a slip would otherwise be reported as a missing file. */
export function refuseMistypedCommand(word: string | undefined, commands: string[]): void {
  if (!word || !/^[a-z][\w-]*$/i.test(word) || commands.includes(word) || existsSync(word)) return;
  const guess = ['run', 'test'].includes(word)
    ? 'start'
    : nearest(
        word,
        commands.filter((name) => name !== 'manage_workers'),
      );
  throw new GorgonError(`"${word}" is neither a command nor a file or folder here.`, {
    hint: guess ? `Did you mean "gorgon ${guess}"?` : '"gorgon help" lists the commands.',
  });
}
