// Which of Playwright's reporters run on the originator.
import type { ReporterKind } from '../reporters/sort.ts';
import type { ReporterEntry } from './api.ts';

export function kindOf([name, options]: ReporterEntry): ReporterKind {
  if (/^(?:list|line|dot|github|failures|null)$/.test(name)) return 'draws';
  if (name !== 'json' && name !== 'junit') return 'runs';
  const variable = (end: string): string | undefined =>
    process.env[`PLAYWRIGHT_${name.toUpperCase()}_OUTPUT_${end}`];
  return options?.outputFile || variable('FILE') || variable('NAME') ? 'runs' : 'prints';
}
