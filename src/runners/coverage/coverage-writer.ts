// c8 and nyc write a process's data only as it exits. A worker runs many files, and writes it after each.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { takeCoverage } from 'node:v8';
import { ignore } from '../../base/async/async.ts';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Init } from '../../protocol/worker.ts';
import { wrapperFolder } from './data.ts';
import { nycConfig, nycPreloads, type NycConfig } from './nyc.ts';

/** Istanbul's counts of one file's statements, functions and branches. */
interface Counts {
  s: Record<string, number>;
  f: Record<string, number>;
  b: Record<string, number[]>;
}

type NycClass = new (config: NycConfig) => { exclude: { shouldInstrument: (path: string) => boolean } };

/**
 * For a worker that runs tests in its own process. Call the result after each file: it writes what has been
 * counted since the last, so that this is uploaded with the file's attempt.
 */
export function coverageWriter({ suite: { measured }, coverageFolder }: Init): () => void {
  if (measured?.tool !== 'nyc') return measured ? takeCoverage : ignore;
  const [config, wrap] = [nycConfig(process.env), nycPreloads(process.env)?.at(-1)];
  if (!config || !wrap) throw new GorgonError("nyc's variables did not reach the worker.");
  const { exclude } = new (createRequire(wrap)('../index.js') as NycClass)(config);
  // A test may leave these stubbed.
  const [write, stringify] = [writeFileSync, JSON.stringify.bind(JSON)];
  const written = new Set<string>();
  return () => {
    const all = (Reflect.get(globalThis, '__coverage__') ?? {}) as Record<string, Counts>;
    const fresh = Object.entries(all).filter(
      ([path, counts]) => (!written.has(path) || hasHits(counts)) && exclude.shouldInstrument(path),
    );
    write(join(wrapperFolder(coverageFolder), `${randomUUID()}.json`), stringify(Object.fromEntries(fresh)));
    for (const [path, counts] of fresh) {
      written.add(path);
      clear(counts);
    }
  };
}

function hasHits({ s, f, b }: Counts): boolean {
  return [...Object.values(s), ...Object.values(f), ...Object.values(b).flat()].some((count) => count > 0);
}

/** In place, because the instrumented code holds these objects. */
function clear({ s, f, b }: Counts): void {
  for (const counts of [s, f]) for (const key of Object.keys(counts)) counts[key] = 0;
  for (const branches of Object.values(b)) branches.fill(0);
}
