// The end of a bisection: the failure, its cause, the command that shows it, and what would cure it.
import { sanitizeLine } from '../../base/text/sanitize.ts';
import { plural } from '../../base/text/text.ts';
import type { Cause, Count, Difference, Evidence, Finding } from '../../protocol/bisect.ts';
import { clueIn } from '../../protocol/clues.ts';
import type { FileName } from '../../protocol/events.ts';
import { fileLabel, operandFor, type RenderContext } from './context.ts';
import { causeLines, causesOf, outputLines } from './failure.ts';
import { indent, widthOf } from './format.ts';

interface Wording {
  /** Follows the file's name. */
  headline: string;
  details: string[];
  /** The words of `gorgon start` that show it. */
  words: string[];
  /** Lines that follow the command. */
  cure?: string[];
}

const times = ({ failed, runs }: Count): string => `${failed} ${failed === 1 ? 'time' : 'times'} in ${runs}`;

export function causeReport(context: RenderContext, finding: Finding): string[] {
  const { paint, verbose } = context;
  const { file, cause, failure, listener } = finding;
  const { headline, details, words, cure = [] } = wordingOf(context, finding);
  const attempt = failure?.attempts.at(-1);
  const detail = verbose ? 'all' : 'brief';
  const causes = failure && causesOf(failure, failure.status === 'flaky' ? 'flaky' : 'failed');
  const needsPlace = cause.kind === 'listener' || cause.kind === 'worker';
  const place = needsPlace ? (listener ? ['--listener', listener] : ['--local']) : [];
  const own = context.command(['start', ...words, ...place], attempt?.result?.shuffle?.args);
  const command = (cause.kind === 'alone' && !listener && failure?.reproduce) || own;
  const badge = cause.kind === 'none' ? paint.badge('yellow', 'NO CAUSE') : paint.badge('cyan', 'CAUSE');
  return [
    ...(causes
      ? [
          ...causeLines(context, causes, detail, file),
          ...(failure.status === 'failed' && !verbose ? [] : outputLines(context, attempt, detail)),
          '',
        ]
      : []),
    `${badge} ${paint.bold(`${fileLabel(context, file)} ${headline}`)}`,
    ...indent([
      ...details,
      ...(command
        ? [
            `${paint.dim(cause.kind === 'none' ? 'Try more runs:' : 'Show it:')} ${paint.cyan(sanitizeLine(command))}`,
          ]
        : []),
      ...cure,
    ]),
  ];
}

function wordingOf(context: RenderContext, finding: Finding): Wording {
  const { file, cause } = finding;
  const own = operandFor(context, file);
  const labels = (files: FileName[]): string => files.map((each) => fileLabel(context, each)).join(' and ');
  const paths = (files: FileName[]): string[] => files.map((each) => operandFor(context, each));
  switch (cause.kind) {
    case 'alone':
      return {
        headline: 'fails alone.',
        details: [`It failed ${times(cause.count)}, with no other file.`],
        words: [own],
      };
    case 'chance': {
      const repeats = Math.min(1000, Math.max(20, Math.ceil((6 * cause.count.runs) / cause.count.failed)));
      return {
        headline: `fails by chance, ${times(cause.count)}.`,
        details: ['Those runs had no other file.'],
        words: [own, '--repeat', String(repeats)],
      };
    }
    case 'after':
      return {
        headline: `fails only after ${labels(cause.files)} ${cause.isLoaded ? 'is loaded' : 'has run'} in the same worker.`,
        details: [compared(cause, 'after it', 'alone')],
        words: ['--in-order', ...paths(cause.files), own, ...often(cause)],
        cure: [`Cure: make ${labels(cause.files)} undo what it changes.`],
      };
    case 'needs':
      return {
        headline: `needs ${labels(cause.files)} to run before it in the same worker.`,
        details: [compared(cause, 'alone', 'after it')],
        words: [own],
        cure: [
          `${context.paint.dim('It passes with:')} ${context.command(['start', '--in-order', ...paths(cause.files), own]) ?? ''}`,
          'Cure: move what it needs into its own set-up.',
        ],
      };
    case 'beside':
      return clashWording(context, finding, cause);
    case 'listener': {
      const [first = ''] = cause.failsOn;
      return {
        headline: `fails only on ${sanitizeLine(cause.failsOn.join(', '))}.`,
        details: [
          compared(cause, `on ${sanitizeLine(first)}`, `on ${sanitizeLine(cause.passesOn)}`),
          ...differenceLines(context, ['', first, cause.passesOn], cause.differences),
        ],
        words: [own],
      };
    }
    case 'worker':
      return {
        headline: `fails only in some workers, such as number ${cause.worker}.`,
        details: [compared(cause, 'there', 'in the first worker')],
        words: [
          own,
          '--repeat',
          String(4 * cause.worker),
          ...(finding.listener ? [] : ['--workers', String(cause.worker)]),
        ],
        cure: [
          'Cure: give each worker what the first has, such as its database. GORGON_WORKER_ID has its number.',
        ],
      };
    case 'none': {
      const { count, besideItself } = cause;
      const crowded =
        besideItself &&
        `It failed ${times(besideItself)} beside copies of itself, so it may need a lock or more time.`;
      const alone = `It passed ${plural(count.runs, 'time')} with no other file, and no file or listener is confirmed as a cause.`;
      return {
        headline: 'has no cause that bisect could find.',
        details: [alone, ...(crowded ? [crowded] : [])],
        words: [own, '--repeat', '1000', '--fail-fast'],
      };
    }
  }
}

const compared = ({ within, without }: Evidence, one: string, other: string): string =>
  `It failed ${times(within)} ${one}, and ${times(without)} ${other}.`;

/** One run may not show a failure that did not come every time. */
const often = ({ within }: Evidence): string[] => (within.failed < within.runs ? ['--repeat', '10'] : []);

function clashWording(
  context: RenderContext,
  { file, failure }: Finding,
  cause: Cause & { kind: 'beside' },
): Wording {
  const files = cause.offsetMs > 0 ? [file, cause.file] : [cause.file, file];
  const result = failure?.attempts.at(-1)?.result;
  const clue = result && clueIn(result);
  const lock = {
    files: files.map(({ path }) => path),
    ...(cause.scope === 'cluster' && { scope: cause.scope }),
  };
  const entry = JSON.stringify({ [clue && clue !== 'machine' ? clue : 'shared']: lock }, null, 1).replace(
    /\n */g,
    ' ',
  );
  const stagger = String(Math.round(Math.abs(cause.offsetMs)) / 1000);
  return {
    headline: `fails only beside ${fileLabel(context, cause.file)}.`,
    details: [compared(cause, 'while that ran', 'alone')],
    words: ['--stagger', stagger, ...files.map((each) => operandFor(context, each)), ...often(cause)],
    cure: [
      'Cure: give each its own port or database, or add this to gorgon.json:',
      `  "locks": ${sanitizeLine(entry)}`,
    ],
  };
}

function differenceLines({ paint }: RenderContext, heads: Difference, differences: Difference[]): string[] {
  if (differences.length === 0)
    return [
      'They have the same system, runtime, variables and programs, so look at their files and services.',
    ];
  const rows = [heads, ...differences].map((row) => row.map((cell) => sanitizeLine(cell)));
  const widths = heads.map((_, column) => Math.max(...rows.map((row) => widthOf(row[column] ?? ''))));
  const lines = rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );
  return ['How they differ:', ...indent(lines.map((line, at) => (at === 0 ? paint.dim(line) : line)))];
}
