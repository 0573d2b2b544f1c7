import os from 'node:os';

export const MANY_CORES = 1_000_000;

/**
 * Shows very many cores to the framework's function of this name, and to nothing else. A worker count that
 * then comes out as 1 was asked for, and is no default or percentage on a small machine.
 */
export function showManyCoresTo(caller: string): void {
  const isCaller = (): boolean => {
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 10;
    const { stack } = new Error(caller);
    Error.stackTraceLimit = stackTraceLimit;
    return new RegExp(String.raw`\bat (\S+\.)?${caller} `).test(String(stack));
  };
  const { cpus, availableParallelism } = os;
  Object.assign(os, {
    cpus: () => (isCaller() ? { length: MANY_CORES } : cpus()),
    availableParallelism: () => (isCaller() ? MANY_CORES : availableParallelism()),
  });
}
