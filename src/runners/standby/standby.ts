// A standby is a lister, host or worker that is started before its turn. It loads only the framework's own
// packages, and then waits for its order (stand-by.ts). So it holds nothing that an edit makes stale, and has set
// nothing up. It takes the place of a new process only if that would be started exactly like it (likeness.ts).
import { spawn, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { closeSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { ignore } from '../../base/async/async.ts';
import { builtFile } from '../../base/package/own-package.ts';
import { adopt, endTree } from '../../base/process/end-tree.ts';
import { MARKER_VARIABLE, newMarker, programIn } from '../../base/process/environment.ts';
import { entryIndex, keyOf, mayStandBy, waitingEnv, type Start } from './likeness.ts';
import { ORDER_FD, type Order } from './order.ts';

export interface Taken {
  child: ChildProcess;
  /** The descriptor of the nameless file that is its stdout and stderr. Whoever takes it closes it. */
  output: number;
}

export class Standby {
  readonly #key: string;
  readonly #marker: string;
  readonly #env: NodeJS.ProcessEnv;
  #waiting: Taken | undefined;

  /** Where none can be started, it fits nothing. `parentMarker` is for as long as it waits. */
  constructor(start: Start, parentMarker: string | undefined) {
    this.#key = keyOf(start);
    this.#marker = newMarker(parentMarker);
    this.#env = { ...waitingEnv(start), [MARKER_VARIABLE]: this.#marker };
    try {
      if (mayStandBy(start)) this.#waiting = spawnStandby({ ...start, env: this.#env });
    } catch {
      // A new process is started in its place, which reports what is wrong.
    }
  }

  fits(start: Start): boolean {
    const child = this.#waiting?.child;
    return child?.exitCode === null && child.signalCode === null && this.#key === keyOf(start);
  }

  /** Gives it its order, if it fits. `args` follow the command's own. */
  take(start: Start, args: string[]): Taken | undefined {
    const taken = this.#waiting;
    if (!taken || !this.fits(start)) return undefined;
    this.#waiting = undefined;
    adopt(taken.child, start.env[MARKER_VARIABLE]);
    const changed = Object.keys({ ...this.#env, ...start.env }).filter(
      (name) => start.env[name] !== this.#env[name],
    );
    const env = Object.fromEntries(changed.map((name) => [name, start.env[name] ?? null]));
    (taken.child.stdio[ORDER_FD] as Writable).end(JSON.stringify({ args, env } satisfies Order));
    return taken;
  }

  /** Ends it, unless it was taken. */
  async dismiss(): Promise<void> {
    const waiting = this.#waiting;
    if (!waiting) return;
    this.#waiting = undefined;
    waiting.child.stdio[ORDER_FD]?.destroy();
    closeSync(waiting.output);
    await endTree({ marker: this.#marker });
  }
}

function spawnStandby({ command, cwd, env, standby }: Start): Taken {
  const [node, ...words] = command;
  const args = words.toSpliced(entryIndex(words), 0, builtFile(standby?.entry ?? ''));
  const log = join(tmpdir(), `gorgon-standby-${randomUUID()}`);
  const output = openSync(log, 'ax+', 0o600);
  try {
    rmSync(log);
    const child = spawn(programIn(env, node), args, {
      cwd,
      env,
      detached: true,
      stdio: ['ignore', output, output, 'pipe'],
    });
    // One that could not start has an exit code, and so is never taken.
    child.on('error', ignore);
    // One that dies as it is taken is reported by its exit.
    child.stdio[ORDER_FD]?.on('error', ignore);
    return { child, output };
  } catch (error) {
    closeSync(output);
    throw error;
  }
}
