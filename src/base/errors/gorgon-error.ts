// A failure that Gorgon expects is a GorgonError. Any other error that reaches the user is a bug of ours.
/** What went wrong, as far as the exit code cares. */
export type FaultKind = 'sync' | 'other';

/** An expected failure: printed without a stack trace, with the step that mends it. */
export class GorgonError extends Error {
  readonly hint: string | undefined;
  readonly kind: FaultKind;

  constructor(message: string, options: { hint?: string; kind?: FaultKind; cause?: unknown } = {}) {
    super(message, { cause: options.cause });
    this.name = 'GorgonError';
    this.hint = options.hint;
    this.kind = options.kind ?? 'other';
  }
}

/** The text of anything thrown, with the next step when it has one. */
export function explain(error: unknown): string {
  if (error instanceof GorgonError && error.hint) return `${error.message}\n${error.hint}`;
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): unknown {
  return typeof error === 'object' && error !== null && 'code' in error ? error.code : undefined;
}
