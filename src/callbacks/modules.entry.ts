// Runs callbacks that are JavaScript or TypeScript modules. callback-process.ts is the other end of
// descriptor 3.
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import type { CallbackAnswer, CallbackCall } from '../protocol/callbacks.ts';

type Exports = Record<string, unknown>;

const isObject = (value: unknown): value is Exports => Object(value) === value;
const camelCase = (name: string): string =>
  name.replaceAll(/_(.)/g, (_, letter: string) => letter.toUpperCase());

async function serve(): Promise<void> {
  const root = process.cwd();
  const channel = new Socket({ fd: 3 });
  const instances = new Map<unknown, unknown>();
  /** The environment as the running callback found it. */
  let before: NodeJS.ProcessEnv | undefined;
  const changes = (): Record<string, string> =>
    Object.fromEntries(
      Object.entries(process.env).flatMap(([name, value]) =>
        value === undefined || value === before?.[name] ? [] : [[name, value]],
      ),
    );
  // A script may well end with `process.exit(0)`.
  process.on('exit', (code) => {
    if (before && code === 0) writeSync(3, `${JSON.stringify({ env: changes() })}\n`);
  });

  async function run({ key, name, files }: CallbackCall): Promise<unknown> {
    const exported = (await import(pathToFileURL(resolve(root, files[key] ?? '')).href)) as Exports;
    // A module that was compiled to CommonJS has its own default inside Node's.
    const main =
      isObject(exported.default) && 'default' in exported.default
        ? exported.default.default
        : exported.default;
    const isClass = typeof main === 'function' && /^class\b/.test(String(main));
    if (isClass && !instances.has(main)) instances.set(main, Reflect.construct(main, []));
    for (const owner of [exported, instances.get(main) ?? main].filter(isObject)) {
      const method = owner[name] ?? owner[camelCase(name)];
      if (typeof method === 'function') return Reflect.apply(method, owner, [{ name, root }]);
    }
    if (key !== name) return undefined;
    if (typeof main === 'function' && !isClass) return Reflect.apply(main, undefined, [{ name, root }]);
    // A script that exports no callback has finished when its event loop is empty.
    channel.unref();
    await once(process, 'beforeExit');
    channel.ref();
    if (process.exitCode) process.exit();
    return undefined;
  }

  for await (const line of createInterface({ input: channel })) {
    const call = JSON.parse(line) as CallbackCall;
    before = { ...Object.assign(process.env, call.env) };
    const answer = await run(call).then(
      (value): CallbackAnswer => ({ env: changes(), value: typeof value === 'string' ? value : undefined }),
      (error: unknown): CallbackAnswer => {
        const lines = inspect(error).split('\n');
        const text = lines.filter((frame) => !frame.includes(import.meta.url)).join('\n');
        return { error: `The ${call.name} callback (${call.files[call.key]}) failed: ${text}` };
      },
    );
    before = undefined;
    channel.write(`${JSON.stringify(answer)}\n`);
  }
  process.exit(0);
}

void serve();
