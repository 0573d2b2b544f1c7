// Asks a Ruby or a Python what it is. The answers are kept, so that a warm job starts no process for them.
import { statSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import * as z from 'zod';
import { findProgram } from '../../base/process/find-program.ts';
import { runCommand } from '../../base/process/run-command.ts';
import type { Installation } from './managers.ts';

const answer = z.object({
  version: z.string(),
  program: z.string(),
  /** A Python's folders of packages. */
  sites: z.array(z.string()).default([]),
  isVirtualenv: z.boolean().default(false),
});
export type Probed = z.infer<typeof answer> & Installation;

const QUESTIONS = {
  ruby: [
    '-rjson',
    '-rrbconfig',
    '-e',
    `engine = RUBY_ENGINE == 'ruby' ? '' : RUBY_ENGINE + '-'
puts JSON.generate(version: engine + RUBY_ENGINE_VERSION, program: RbConfig.ruby)`,
  ],
  python: [
    '-c',
    `import json, platform, site, sys
user = [site.getusersitepackages()] if site.ENABLE_USER_SITE else []
engine = "pypy" if sys.implementation.name == "pypy" else ""
print(json.dumps({"version": engine + platform.python_version(), "program": sys.executable,
  "sites": user + site.getsitepackages(), "isVirtualenv": sys.prefix != sys.base_prefix}))`,
  ],
};
const TIMEOUT_MS = 60_000;

const known = new Map<string, { stamp: string; probed: Probed }>();

/** Undefined for a program that is missing or does not work. What needs it will say so. */
export async function probe(
  tool: keyof typeof QUESTIONS,
  name: string,
  env: NodeJS.ProcessEnv,
  signal: AbortSignal,
): Promise<Probed | undefined> {
  const program = name.includes('/') ? name : findProgram(name, env);
  if (!program || !stampOf(program)) return undefined;
  const stampWith = (probed: Probed): string => `${stampOf(program)} ${stampOf(probed.program)}`;
  const earlier = known.get(program);
  if (earlier && earlier.stamp === stampWith(earlier.probed)) return earlier.probed;

  // Outside any project, a manager's shim leads to the machine's default.
  const options = { cwd: '/', env, signal, timeoutMs: TIMEOUT_MS };
  const { output } = await runCommand([program, ...QUESTIONS[tool]], options);
  const { data } = answer.safeParse(JSON.parse(/^\{"version".*\}$/m.exec(output)?.[0] ?? 'null'));
  if (!data) return undefined;
  const isShim = basename(dirname(program)) === 'shims';
  const probed = isShim ? { ...data, path: [dirname(data.program)] } : { ...data, program, path: [] };
  known.set(program, { stamp: stampWith(probed), probed });
  return probed;
}

function stampOf(file: string): string {
  try {
    const { ino, mtimeMs } = statSync(file);
    return `${ino}/${mtimeMs}`;
  } catch {
    return '';
  }
}
