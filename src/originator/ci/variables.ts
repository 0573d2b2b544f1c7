// Nodes always differ in some variables, so they cannot all be traits. The summary names those that stand out.
import { digestOf } from '../../base/fs/fingerprint.ts';
import { withoutSecrets } from '../../base/process/environment.ts';
import { OF_THE_RUN } from '../../protocol/trace.ts';
import { isOfMachine } from '../cache/variables.ts';

const OF_THE_NODE =
  /^(?:npm_\w+|PWD|MEMORY_PRESSURE_\w+|Image\w+|FF_\w+|KUBERNETES_\w+|BASH_ENV|(?:\w+_)?(?:INDEX|SHARD|NODE|TOKEN|PID|PORT)(?:_\w+)?)$/;

/** Too short to give a secret away, and long enough to tell most values apart. */
const DIGEST_CHARS = 2;

export const variablePrints = (env: NodeJS.ProcessEnv, root: string): Record<string, string> =>
  printsOf(env, root, (value) => digestOf(value).slice(0, DIGEST_CHARS));

export function printsOf(
  env: NodeJS.ProcessEnv,
  root: string,
  digest: (value: string) => string,
): Record<string, string> {
  const counted = Object.entries(withoutSecrets(env)).filter(
    ([name]) => !OF_THE_RUN.test(name) && !isOfMachine(name) && !OF_THE_NODE.test(name),
  );
  return Object.fromEntries(counted.map(([name, value = '']) => [name, digest(value.replaceAll(root, ''))]));
}

export function differing(own: Record<string, string>, other: Record<string, string>): string[] {
  return Object.keys({ ...own, ...other })
    .filter((name) => own[name] !== other[name])
    .toSorted();
}
