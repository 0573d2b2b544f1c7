// Compiling the bundle is much of a command's start, and Node 20 has no compile cache of its own.
import fs from 'node:fs';
import { dirname } from 'node:path';
import { Script } from 'node:vm';

/** The build ends the bundle with its hash. V8 itself checks only a source's length. */
const STAMP_BYTES = 64;

/**
 * Runs a CommonJS bundle, with the bytecode of the functions that earlier runs called. `file` holds the
 * bytecode, the stamp, and one byte for how far into the bundle those runs reached.
 */
export function runCompiled(bundle: string, file: string, require: NodeJS.Require): void {
  const source = fs.readFileSync(bundle, 'latin1');
  const stamp = Buffer.from(source.slice(-STAMP_BYTES));
  const kept = attempt(() => fs.readFileSync(file));
  const fits = kept?.subarray(-STAMP_BYTES - 1, -1).equals(stamp);
  const cachedData = fits ? kept?.subarray(0, -STAMP_BYTES - 1) : undefined;
  const script = new Script(source, { filename: bundle, cachedData });
  const reached = script.cachedDataRejected === false ? (kept?.at(-1) ?? 0) : 0;

  // Its parts load on demand, so a run that needs more of Node's modules has compiled more of it.
  const required = new Set<string>();
  process.once('exit', () => {
    if (required.size > reached)
      attempt(() =>
        keep(file, () => Buffer.concat([script.createCachedData(), stamp, Buffer.of(required.size)])),
      );
  });
  const noting = (name: string): unknown => (required.add(name), require(name));
  (script.runInThisContext() as (require: typeof noting, filename: string) => void)(noting, bundle);
}

/** Throws before any work where the folder is not ours to write. */
function keep(file: string, content: () => Buffer): void {
  const draft = `${file}.${process.pid}`;
  fs.mkdirSync(dirname(file), { recursive: true, mode: 0o755 });
  const descriptor = fs.openSync(draft, 'w', 0o644);
  try {
    fs.writeFileSync(descriptor, content());
    // Bytecode that a power cut has damaged would crash every later start.
    fs.fsyncSync(descriptor);
    fs.renameSync(draft, file);
  } finally {
    fs.closeSync(descriptor);
    fs.rmSync(draft, { force: true });
  }
}

function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
