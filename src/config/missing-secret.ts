// gorgon_secret.json is kept out of git, so a teammate's fresh clone lacks it. This file words that for them.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { foldersUp } from '../base/fs/folders-up.ts';
import { textOf } from '../base/fs/read-or-empty.ts';
import { LISTENER_FILE, locate, PROJECT_FILE } from './locate.ts';
import { secretFileOf } from './read-config.ts';
import type { ConfigRequest } from './settings.ts';

const NEXT_STEP = 'Get a copy from a teammate, or set GORGON_URL and GORGON_SECRET.';

/** For a config with no broker. That git is told to ignore the file is the sign that the team has one. */
export function missingConnectionAdvice(request: ConfigRequest): string | undefined {
  const location = locate(request, [PROJECT_FILE, LISTENER_FILE]);
  const file = secretFileOf(location);
  const folders = location.file ? foldersUp(dirname(file)) : [location.folder];
  const ignoresIt = (folder: string): boolean =>
    /^(?![#!]).*gorgon_secret/m.test(textOf(join(folder, '.gitignore')));
  if (existsSync(file) || !folders.some(ignoresIt)) return undefined;
  return `${file} is missing: git ignores it, so a clone does not bring it. ${NEXT_STEP}`;
}

/** For a refused login. A URL outranks both files, so the secret file would not have helped it. */
export function missingPasswordAdvice(request: ConfigRequest): string | undefined {
  const file = secretFileOf(locate(request, [PROJECT_FILE, LISTENER_FILE]));
  if (existsSync(file) || request.url !== undefined || request.env.GORGON_URL) return undefined;
  return `${file} is missing. It holds the password, and is kept out of git. ${NEXT_STEP}`;
}
