import { randomUUID } from 'node:crypto';
import { join } from 'node:path';

/** The files and coverage data that one host or worker has made, and that have not been uploaded yet. */
export class PendingOutputs {
  readonly id = randomUUID();
  readonly suite: number;
  /** The process makes it when it has something to put there. */
  readonly coverageFolder: string;
  /** Absolute paths that it wrote or removed, and that have not been sent. */
  readonly files = new Set<string>();
  /** It has coverage that it writes only as it ends. */
  holdsCoverage = false;
  /** It finished its teardown, so what it left belongs to no broken attempt. */
  closed = false;

  constructor(suite: number, scratch: string) {
    this.suite = suite;
    this.coverageFolder = join(scratch, `coverage-${this.id}`);
  }

  takeFiles(): string[] {
    const files = [...this.files];
    this.files.clear();
    return files;
  }
}
