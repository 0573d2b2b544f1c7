// A task runner caches a task that exits 0. In a partial run a task passes with only some of its tests, and a
// cached one would hide the chosen files, so tests are neither cached nor replayed. shim/bypass-cache.ts does
// that inside the task runners that Node starts. A whole run leaves the caches alone, and its summary names
// what they held.
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { plural } from '../../base/text/text.ts';
import type { Note } from '../../protocol/events.ts';

/** For the task runners that load no hook. Each version of Turborepo knows some of its four. */
export function withoutTaskCaches(scratch: string): NodeJS.ProcessEnv {
  return {
    TURBO_CACHE: undefined,
    TURBO_CACHE_DIR: join(scratch, 'turbo-cache'),
    TURBO_FORCE: 'true',
    TURBO_REMOTE_ONLY: 'true',
    TURBO_REMOTE_CACHE_READ_ONLY: 'true',
    NX_SKIP_NX_CACHE: 'true',
    MOON_CACHE: 'off',
  };
}

/** Whether the user has left it to Turborepo which builds to replay, and from where. */
export const allowsCachedBuilds = (env: NodeJS.ProcessEnv): boolean =>
  !['TURBO_CACHE', 'TURBO_CACHE_DIR', 'TURBO_FORCE', 'TURBO_REMOTE_ONLY'].some((name) => env[name]);

/** Each runner's closing line. `others` counts the tasks that ran. */
const CLOSING_LINES = {
  Turborepo: /^ *Cached: +(?<cached>\d+) cached, (?<all>\d+) total/gm,
  Nx: /read the output from the cache instead of running the command for (?<cached>\d+) out of (?<all>\d+) tasks/g,
  Wireit: /Ran (?<others>\d+) scripts? and skipped (?<cached>\d+)/g,
  lage: /^success: (?<others>\d+), skipped: (?<cached>\d+)/gm,
};

/** Counts the tasks that were replayed from a cache. They start no process, so only the output shows them. */
export class CachedTasks {
  readonly #runners = new Set<string>();
  #cached = 0;
  #all = 0;

  read(output: string): void {
    if (!/cache|skipped/i.test(output)) return;
    const text = stripVTControlCharacters(output);
    for (const [runner, line] of Object.entries(CLOSING_LINES)) {
      for (const { groups = {} } of text.matchAll(line)) {
        const cached = Number(groups.cached);
        this.#runners.add(runner);
        this.#cached += cached;
        this.#all += Number(groups.all ?? cached + Number(groups.others));
      }
    }
  }

  get isAll(): boolean {
    return this.#cached > 0 && this.#cached === this.#all;
  }

  get notes(): Note[] {
    if (this.#cached === 0) return [];
    const what = `${this.#cached} of ${plural(this.#all, 'task')} of ${[...this.#runners].join(' and ')}`;
    return [{ kind: 'cached', what }];
  }
}
