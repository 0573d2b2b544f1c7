import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { cluster } from '../../test/support/cluster.ts';
import { assertExit } from '../../test/support/project.ts';
import { secondsOf } from '../figures.js';

/** Every run through the broker is sealed. */
export const SECRET = randomBytes(32).toString('hex');
export const SEALED = { env: { GORGON_SECRET: SECRET } };

/** Makes a side for `sideBySide` of a command that must succeed. */
export const timing = (run) => () => secondsOf(async () => assertExit(await run(), 0));

/** A real `gorgon listen`, with the flags that reach it. */
export async function oneListener(t, url, slots, env) {
  const pool = cluster(t, { url });
  const listener = await pool.listener('box', { slots, env: { ...SEALED.env, ...env } });
  return { listener, flags: pool.flags };
}

/** `count` files, a hundred to a folder. */
export function manyFiles(count, nameOf, content) {
  return Object.fromEntries(
    Array.from({ length: count }, (_, index) => [nameOf(`${Math.floor(index / 100)}/${index}`), content]),
  );
}

/** A figure of a process's memory; 0 once it has gone. */
export function kilobytesOf(pid, field) {
  try {
    return Number(
      new RegExp(`^${field}:\\s+(\\d+)`, 'm').exec(fs.readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0,
    );
  } catch {
    return 0;
  }
}

/** `watch` takes a started command, and gives its result. `peakMb` is the most that any of them has held. */
export function peakMeter() {
  const meter = {
    peakMb: 0,
    watch({ pid, exited }) {
      const look = () => (meter.peakMb = Math.max(meter.peakMb, kilobytesOf(pid, 'VmHWM') / 1024));
      const timer = setInterval(look, 20);
      return exited.finally(() => clearInterval(timer));
    },
  };
  return meter;
}

export function memoryRow(measure, megabytes, limit) {
  const [Gorgon, target] = [`${Math.round(megabytes)} MB`, `under ${limit} MB`];
  return { measure, Gorgon, baseline: '', result: '', target, met: megabytes > 0 && megabytes < limit };
}
