// Keeps V8's bytecode for the bundle between starts. Compiling the bundle is much of a command's start, and
// Node 20 has no compile cache of its own.
//
// V8 does not check the bytecode that it is given, and crashes on one wrong byte. So a cache file is
// `bytecode | module count (1 byte) | checksum`, and a file whose checksum is wrong counts as missing.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { Script } from 'node:vm';

/**
 * scripts/build.js ends the bundle with its hash, which tells builds apart. V8 compares only their lengths.
 */
const BUILD_ID_CHARS = 64;
const CHECKSUM_BYTES = 32;

interface Cache {
  bytecode: Buffer;
  /** How many of Node's modules the run that wrote it had required. */
  moduleCount: number;
}

/** Runs a CommonJS bundle, with the bytecode in `file` of the functions that earlier runs called. */
export function runCompiled(bundle: string, file: string, require: NodeJS.Require): void {
  const source = fs.readFileSync(bundle, 'latin1');
  const buildId = source.slice(-BUILD_ID_CHARS);
  const cache = readCache(file, buildId);
  const script = new Script(source, { filename: bundle, cachedData: cache?.bytecode });
  const cachedModules = cache && !script.cachedDataRejected ? cache.moduleCount : 0;

  // The bundle loads its code on demand, so a run that needs more of Node's modules has compiled more of it.
  const required = new Set<string>();
  process.once('exit', () => {
    if (required.size <= cachedModules) return;
    try {
      writeCache(file, buildId, script, required.size);
    } catch {
      // The package's folder may be read-only or its disk full. The next start then compiles again.
    }
  });
  const countingRequire = (name: string): unknown => (required.add(name), require(name));
  const main = script.runInThisContext() as (require: typeof countingRequire, filename: string) => void;
  main(countingRequire, bundle);
}

/**
 * It also covers the build and the Node, so a sound file that was made for another is refused.
 * SHA-256 takes about a millisecond, and a run or a listener loads node:crypto anyway.
 */
function checksum(content: Buffer, buildId: string): Buffer {
  return createHash('sha256')
    .update(`${buildId} ${process.version} ${process.arch}`)
    .update(content)
    .digest();
}

function readCache(file: string, buildId: string): Cache | undefined {
  try {
    // Reading a named pipe would wait for ever.
    if (!fs.statSync(file, { throwIfNoEntry: false })?.isFile()) return undefined;
    const bytes = fs.readFileSync(file);
    const content = bytes.subarray(0, -CHECKSUM_BYTES);
    if (!checksum(content, buildId).equals(bytes.subarray(-CHECKSUM_BYTES))) return undefined;
    return { bytecode: content.subarray(0, -1), moduleCount: content.at(-1) ?? 0 };
  } catch {
    // Without the cache, this start is only slower.
    return undefined;
  }
}

function writeCache(file: string, buildId: string, script: Script, moduleCount: number): void {
  const draft = `${file}.${process.pid}`;
  fs.mkdirSync(dirname(file), { recursive: true, mode: 0o755 });
  // Opened first, so that no time goes into serializing where the folder cannot be written.
  const descriptor = fs.openSync(draft, 'w', 0o644);
  try {
    const content = Buffer.concat([script.createCachedData(), Buffer.of(moduleCount)]);
    fs.writeFileSync(descriptor, Buffer.concat([content, checksum(content, buildId)]));
    // A rename replaces anything but a folder.
    if (fs.lstatSync(file, { throwIfNoEntry: false })?.isDirectory()) fs.rmSync(file, { recursive: true });
    fs.renameSync(draft, file);
  } finally {
    fs.closeSync(descriptor);
    fs.rmSync(draft, { force: true });
  }
}
