import { sanitize } from '../base/text/sanitize.ts';
import { initProject } from '../project/init/init.ts';
import { EXIT } from './exit-codes.ts';
import { print, printNotice } from './print.ts';

export interface InitFlags {
  url?: string;
  cluster?: string;
  runner?: string;
}

const WITH_LISTENERS = `Next, on each machine that is to run tests, put a copy of gorgon_secret.json
in a folder, and run there: gorgon listen --url <the same URL>
Then, here: gorgon ping, and gorgon start
Teammates need a copy of that file too, because git ignores it.`;

const ABOUT_CACHE = `To skip the files that a change cannot affect, use gorgon start --cache,
or add "cache": true to gorgon.json.`;

export async function init(rails: boolean, flags: InitFlags): Promise<number> {
  const say = (line: string): void => void print(`${sanitize(line)}\n`);
  await initProject({ ...flags, rails, cwd: process.cwd(), env: process.env, say, notify: printNotice });
  const listen =
    flags.cluster === undefined
      ? WITH_LISTENERS
      : WITH_LISTENERS.replace('URL>', 'URL> --cluster <the same id>');
  await print(`\n${ABOUT_CACHE}\n`);
  await print(`\n${flags.url === undefined ? 'Next: gorgon start' : listen}\n`);
  return EXIT.ok;
}
