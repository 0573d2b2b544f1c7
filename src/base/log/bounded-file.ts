import { appendFileSync, lstatSync, mkdirSync, renameSync } from 'node:fs';
import { dirname } from 'node:path';

const ROTATE_AT_BYTES = 4 * 1024 * 1024;

/**
 * Appends to a file that moves to `<file>.1` when it is full. Each write opens it by name, so two
 * processes can share it and logrotate can take it away. Throws now if it cannot be written; later, as
 * on a full disk, the text is dropped.
 */
export function boundedFile(file: string): (text: string) => void {
  const append = (text: string): void => appendFileSync(file, text, { mode: 0o640 });
  mkdirSync(dirname(file), { recursive: true });
  append('');
  return (text) => {
    try {
      // A link or a device, such as /dev/stdout, is not ours to move.
      const stats = lstatSync(file, { throwIfNoEntry: false });
      if (stats?.isFile() && stats.size + Buffer.byteLength(text) > ROTATE_AT_BYTES)
        renameSync(file, `${file}.1`);
    } catch {
      // The other writer has just moved it, or the folder is not ours.
    }
    try {
      append(text);
    } catch {
      // The work matters more than its log.
    }
  };
}
