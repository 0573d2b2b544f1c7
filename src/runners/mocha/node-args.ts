import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Configured } from './options.ts';

const LOADS_MODULE = /^--(import|require|loader|experimental-loader)(?:=(.*))?$/s;

/** The options that Mocha's CLI would start Node with. As there, `node-option` hides all others. */
export function nodeArgsOf({ internals, options }: Configured): string[] {
  const flags = Object.entries(options)
    .filter(([name]) => internals.isNodeFlag(name))
    .flatMap(([name, value]) => [value].flat().flatMap((item) => toFlag(name.replace(/^v8-/, ''), item)));
  const args = options.nodeOption?.map((option) => `--${option}`) ?? flags;
  const debugging = args.find((arg) => /^--inspect(-brk|-wait)?(=|$)/.test(arg));
  if (debugging) {
    throw new GorgonError(`${debugging} cannot be shared by several workers.`, {
      hint: 'To debug a file, run Mocha itself on it.',
    });
  }
  return args.map(portable);
}

function toFlag(name: string, value: unknown): string[] {
  if (value === true) return [`--${name}`];
  if (value === false) return process.allowedNodeEnvironmentFlags.has(`no-${name}`) ? [`--no-${name}`] : [];
  return typeof value === 'string' || typeof value === 'number' ? [`--${name}=${value}`] : [];
}

/**
 * Makes a module's absolute path relative. A config may have used `require.resolve`, and a listener has the
 * project in another folder.
 */
function portable(arg: string): string {
  const [, name, module] = LOADS_MODULE.exec(arg) ?? [];
  if (!name) return arg;
  if (!module) {
    throw new GorgonError(`Mocha reads --${name} as a flag without a value.`, {
      hint: `Write it as --${name}=<module>.`,
    });
  }
  const path = module.startsWith('file:') ? fileURLToPath(module) : module;
  return isAbsolute(path) ? `--${name}=./${relative(process.cwd(), path)}` : arg;
}
