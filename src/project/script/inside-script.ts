// Tells whether this Gorgon was started by the very script that it would run.
import { dirname } from 'node:path';
import { SCRIPT_VARIABLE } from '../../base/process/environment.ts';
import { activityOf, ancestorsOf } from '../../base/process/process-table.ts';
import { realOrSame } from '../paths.ts';

/** `names` and `texts` are those of the script and of each that it runs. */
export function hasStartedGorgon(
  names: string[],
  texts: string[],
  folder: string,
  env: NodeJS.ProcessEnv,
): boolean {
  if (env[SCRIPT_VARIABLE] === folder) return true;
  const { npm_lifecycle_event: event, npm_lifecycle_script: text, npm_package_json: manifest } = env;
  if (event === undefined || (manifest && realOrSame(dirname(manifest)) !== folder)) return false;
  if (names.includes(event)) return text === undefined || texts.includes(text);
  // `npx gorgon` replaces the script's variables with its own, but the script's shell or manager is still
  // there.
  if (event !== 'npx' || !texts.some((each) => each.includes('gorgon'))) return false;
  return ancestorsOf(process.pid).some((pid) => {
    const { words } = activityOf(pid);
    const [, name = ''] = /^npm (?:run(?:-script)? )?(\S+)/.exec(words.join(' ')) ?? [];
    return names.includes(name) || (words[1] === '-c' && texts.some((each) => words[2]?.startsWith(each)));
  });
}
