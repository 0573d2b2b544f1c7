// Writes the shims: small shell scripts that go first on a test command's PATH, under the names of `node` and
// the other programs that start frameworks. A shim hands a command line that may be a call to shim/client.ts,
// and runs any other with the real program.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import { findProgram } from '../../base/process/find-program.ts';
import { shellQuote } from '../../base/text/sanitize.ts';
import { MULTIPLEXERS } from '../../project/script/programs.ts';
import { RUNNERS } from '../../runners/registry.ts';
import { HELD_BACK } from './shim/client.ts';
import { OUTPUT_VARIABLE, type NativeProgram, type ShimSettings } from './shim/settings.ts';

/** Task runners that may be no Node program, and so never load the hook. */
const COMPILED = ['pnpm', 'bun', 'turbo', 'moon'];

export function writeShims(
  given: Omit<ShimSettings, 'programs' | 'socket' | 'log'>,
  env: NodeJS.ProcessEnv,
): ShimSettings {
  const { folder } = given;
  const patterns = new Map([['node', ['*/gorgon', '*/gorgon.js']]]);
  for (const [name, own] of RUNNERS.flatMap(({ shims = {} }) => Object.entries(shims)))
    patterns.set(name, [...(patterns.get(name) ?? []), ...own]);
  const programs: Record<string, string> = { node: process.execPath };
  for (const name of [...patterns.keys(), ...COMPILED]) {
    const real = findProgram(name, env);
    if (real) programs[name] = real;
  }

  const settings = { ...given, programs, socket: join(folder, 'socket'), log: join(folder, 'programs.log') };
  const load = (name: string): string =>
    `require(${JSON.stringify(builtFile(`originator/script/shim/${name}.entry.cjs`))})`;
  const json = JSON.stringify(settings);
  writeFileSync(join(folder, 'hook.cjs'), `${load('hook')}.install(${json});\n`);
  writeFileSync(join(folder, 'client.cjs'), `${load('client')}.standIn(${json}, process.argv.slice(2));\n`);
  writeFileSync(settings.log, '');
  for (const name of Object.keys(programs))
    writeFileSync(join(folder, name), shimOf(name, patterns.get(name), settings), { mode: 0o755 });
  return settings;
}

function shimOf(name: string, patterns: string[] | undefined, { folder, programs }: ShimSettings): string {
  const real = shellQuote(programs[name] ?? name);
  const [client, hook] = ['client.cjs', 'hook.cjs'].map((file) => shellQuote(join(folder, file)));
  // The empty word lets `*` match a call with no arguments.
  const onWord = (shapes: string[], action: string): string =>
    `for word in '' "$@"; do case $word in ${shapes.join('|')}) ${action} ;; esac; done`;
  const ask = [
    `set -- ${HELD_BACK.map((variable) => `"\${${variable}+=$${variable}}"`).join(' ')} ${name} "$@"`,
    `unset ${HELD_BACK.join(' ')}`,
    `exec ${name === 'node' ? real : shellQuote(process.execPath)} ${client} "$@"`,
  ].join('; ');

  const lines = ['#!/bin/sh', `case :$PATH: in *:${shellQuote(folder)}:*) ;; *) exec ${real} "$@" ;; esac`];
  if (!patterns) lines.push(onWord(MULTIPLEXERS[name] ?? [], `unset ${OUTPUT_VARIABLE}`));
  // A fork's channel to its parent would not reach the framework through the client.
  else lines.push(`[ -n "$NODE_CHANNEL_FD" ] || ${onWord(patterns, ask)}`);
  // With no hook in this program, nothing would notice that it reads the output of a framework.
  if (patterns && name !== 'node') lines.push(`export ${OUTPUT_VARIABLE}="\${${OUTPUT_VARIABLE}-none}"`);
  if (name !== 'node') return [...lines, `exec ${real} "$@"\n`].join('\n');
  // Under the permission model, Node may not read the hook.
  lines.push(onWord(['--permission', '--experimental-permission'], `exec ${real} "$@"`));
  return [...lines, `exec ${real} --require ${hook} "$@"\n`].join('\n');
}

/** The Node programs that have run natively so far. */
export function nativePrograms({ log }: ShimSettings): NativeProgram[] {
  // The script may have emptied the temporary folder.
  const lines = (existsSync(log) ? readFileSync(log, 'utf8') : '').split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line) as NativeProgram);
}
