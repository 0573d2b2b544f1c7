// A standby for any of Vitest's programs.
import { standBy } from '../standby/stand-by.ts';
import { loadVitest } from './load.ts';

await standBy(() => [() => loadVitest([])]);
