// Tells from a stack trace which file an error, a test or a hook came from.
import { pathToFileURL } from 'node:url';

/** Whether a stack has a frame in this file, loaded as CommonJS or as a module. */
export function namesFile(stack: string, file: string): boolean {
  return stack.includes(`${file}:`) || stack.includes(`${pathToFileURL(file).href}:`);
}

/** The frames of the module that is being evaluated now, and of what it called. */
export function evaluatingFrames(): string {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = Infinity;
  const stack = String(new Error().stack);
  Error.stackTraceLimit = stackTraceLimit;
  return stack.split('node:internal/modules/')[0] ?? '';
}

export function stackOf(error: unknown): string {
  const stack = typeof error === 'object' && error !== null && 'stack' in error ? error.stack : '';
  return typeof stack === 'string' ? stack : '';
}
