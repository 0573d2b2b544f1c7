// The files in which a listener keeps what it knows of a workspace. They lie beside it, where no test finds them.
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import type * as z from 'zod';
import { writeAtomically } from '../base/fs/write-atomically.ts';

export class WorkspaceRecord<T> {
  readonly #name: string;
  readonly #schema: z.ZodType<T>;

  constructor(name: string, schema: z.ZodType<T>) {
    this.#name = name;
    this.#schema = schema;
  }

  fileOf(workspace: string): string {
    return `${resolve(workspace)}.${this.#name}.json`;
  }

  async read(workspace: string): Promise<T | undefined> {
    try {
      return this.#schema.parse(JSON.parse(await readFile(this.fileOf(workspace), 'utf8')));
    } catch {
      // It is missing or damaged. Each reader then assumes that nothing in the workspace is current.
      return undefined;
    }
  }

  write(workspace: string, value: T): Promise<void> {
    return writeAtomically(this.fileOf(workspace), JSON.stringify(value));
  }
}
