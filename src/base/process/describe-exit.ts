/** Completes a sentence about a process: `was killed by SIGKILL`, `exited with code 1`. */
export function describeExit({ code, signal }: { code?: number | null; signal?: string | null }): string {
  if (signal) return `was killed by ${signal}`;
  return typeof code === 'number' ? `exited with code ${code}` : 'ended';
}
