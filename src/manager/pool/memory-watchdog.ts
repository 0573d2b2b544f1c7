import { readFileSync } from 'node:fs';
import { totalmem } from 'node:os';

const MIB = 1024 * 1024;
/** Quick files are not each worth a look. */
const LOOK_MS = 200;

/** Read once, since each look opens the cgroup's files. */
let machineBytes: number | undefined;

/** Tells when a warm worker has grown so much since its first file that its files must be leaking. */
export class MemoryWatchdog {
  readonly #pid: number | undefined;
  readonly #allowedBytes: number;
  #firstBytes: number | undefined;
  #lookedMs = -Infinity;

  constructor(pid: number | undefined, slots: number) {
    machineBytes ??= Math.min(totalmem(), process.constrainedMemory() || Infinity);
    const share = machineBytes / slots;
    this.#pid = pid;
    this.#allowedBytes = Math.min(1024 * MIB, Math.max(256 * MIB, share / 2));
  }

  /** Call it after each file. */
  hasLeaked(): boolean {
    if (this.#pid === undefined || performance.now() - this.#lookedMs < LOOK_MS) return false;
    this.#lookedMs = performance.now();
    const bytes = residentBytes(this.#pid);
    this.#firstBytes ??= bytes;
    return bytes - this.#firstBytes > this.#allowedBytes;
  }
}

/** 0 where there is no /proc. */
function residentBytes(pid: number): number {
  try {
    return Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0) * 1024;
  } catch {
    return 0;
  }
}
