// `CI`, the time zone and the locale: the originator's variables that reach tests without being named.
import { existsSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { textOf } from '../fs/read-or-empty.ts';

const TRAVELS = /^(?:CI|TZ|LANG|LANGUAGE|LC_[A-Z]+)$/;
const LOCAL_TIME = '/etc/localtime';
const ZONE_FILE = /\/zoneinfo[^/]*\/(?:posix\/)?(.+)/;
export const ZONE_FOLDER = '/usr/share/zoneinfo';

export function defaultEnvOf(env: NodeJS.ProcessEnv): Record<string, string> {
  const set = Object.entries(env).filter(
    (entry): entry is [string, string] => TRAVELS.test(entry[0]) && entry[1] !== undefined,
  );
  const variables = Object.fromEntries(set);
  // A path, as in `TZ=:/etc/localtime`, would name another zone on another machine.
  const file = /^:?(\/.*)/.exec(variables.TZ ?? '')?.[1];
  const zone = file && (file === LOCAL_TIME ? systemZone() : zoneAt(file));
  return zone ? { ...variables, TZ: zone } : variables;
}

/** What `defaults` lacks is unset, even if this machine has it. A local job has no defaults. */
export function withDefaultEnv(
  env: NodeJS.ProcessEnv,
  defaults: Record<string, string> | undefined,
): NodeJS.ProcessEnv {
  if (!defaults) return env;
  return { ...Object.fromEntries(Object.entries(env).filter(([name]) => !TRAVELS.test(name))), ...defaults };
}

/** The zone that programs use when `TZ` is unset. Intl is asked last, since it takes long to start. */
export function systemZone(): string {
  if (!existsSync(LOCAL_TIME)) return 'UTC';
  const zone = zoneAt(LOCAL_TIME) ?? copiedZone() ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  return zone === 'Etc/UTC' ? 'UTC' : zone;
}

/** The name in a zone file's path, or in that of its link's target. */
function zoneAt(file: string): string | undefined {
  try {
    return (ZONE_FILE.exec(file) ?? ZONE_FILE.exec(readlinkSync(file)))?.[1];
  } catch {
    // It is no link.
    return undefined;
  }
}

/** Where /etc/localtime is a copy. Debian also keeps the name, which may be out of date. */
function copiedZone(): string | undefined {
  const name = textOf('/etc/timezone').trim();
  try {
    return readFileSync(join(ZONE_FOLDER, name)).equals(readFileSync(LOCAL_TIME)) ? name : undefined;
  } catch {
    // There is no such name or zone.
    return undefined;
  }
}
