// Every key that Gorgon knows of but does not honour. To support one, move it to schemas.ts.
import { GorgonError } from '../errors/gorgon-error.ts';

export interface Unsupported {
  /** What going on without it would do. Absent when that is harmless, and a warning is enough. */
  harm?: string;
  /** The one value that is honoured. */
  except?: string;
}

export const UNSUPPORTED: ReadonlyMap<string, Unsupported> = new Map([
  ['split', {}],
  ['health_port', {}],
  ['health_host', {}],
]);

export function refusal(subject: string, harm: string): GorgonError {
  return new GorgonError(`${subject} is not supported by this version of Gorgon: ${harm}.`, {
    hint: 'Remove it to run that way.',
  });
}
