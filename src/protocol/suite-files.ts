// A suite's whole list of files travels in its job, compressed, since the job must fit into one message.
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { LIMITS } from './limits.ts';

/** `paths` are relative to the project. */
export function packFiles(paths: string[]): string {
  return deflateRawSync(paths.join('\0')).toString('base64');
}

export function unpackFiles(packed: string): string[] {
  const bytes = inflateRawSync(Buffer.from(packed, 'base64'), { maxOutputLength: LIMITS.workerLineBytes });
  return bytes.length === 0 ? [] : bytes.toString().split('\0');
}
