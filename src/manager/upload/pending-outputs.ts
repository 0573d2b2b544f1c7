import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';

export interface PendingFile {
  /** Absolute. */
  path: string;
  unasked?: boolean;
}

/** The files and coverage data that one host or worker has made, and that have not been uploaded yet. */
export class PendingOutputs {
  readonly id = randomUUID();
  readonly suite: number;
  /** The process makes it when it has something to put there. */
  readonly coverageFolder: string;
  /** Present when its suite has reporters. */
  readonly resultsFile: string | undefined;
  /** What it wrote or removed, and has not been sent. */
  readonly files: PendingFile[] = [];
  /** It has coverage that it writes only as it ends. */
  holdsCoverage = false;
  /** It finished its teardown, so what it left belongs to no broken attempt. */
  closed = false;

  constructor(suite: number, scratch: string, hasReporters: boolean) {
    this.suite = suite;
    this.coverageFolder = join(scratch, `coverage-${this.id}`);
    this.resultsFile = hasReporters ? join(scratch, `results-${this.id}.json`) : undefined;
  }

  /** For an attempt that is given up, whose results must not pass for those of the next. */
  dropResults(): void {
    if (this.resultsFile) rmSync(this.resultsFile, { force: true });
  }

  add({ paths, unasked = [] }: { paths: string[]; unasked?: string[] }): void {
    for (const path of paths) this.files.push(unasked.includes(path) ? { path, unasked: true } : { path });
  }

  takeFiles(): PendingFile[] {
    return this.files.splice(0);
  }
}
