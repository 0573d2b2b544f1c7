// The Markdown for $GITHUB_STEP_SUMMARY.
// Users' text goes only into one-line HTML blocks, where Markdown has no meaning.
import { markupLine } from '../../base/text/sanitize.ts';
import { clip, grouped, plural } from '../../base/text/text.ts';
import type { RunSummary, Verdict } from '../../protocol/events.ts';
import { duration } from '../terminal/format.ts';
import {
  describeAttempt,
  failedAttempts,
  fileErrors,
  isFailure,
  labelOf,
  noteText,
  runErrors,
  statusText,
  totalsOf,
} from '../verdicts.ts';

/** GitHub drops a step's whole summary when it is over 1 MiB. */
const MAX_BYTES = 512 * 1024;
const MAX_BLOCKS = 100;
const BLOCK_CHARS = 8000;

const TITLES = {
  passed: '✅ Tests passed',
  failed: '❌ Tests failed',
  error: '❌ No verdict',
  cancelled: '⚠️ Cancelled',
};

export function stepSummary(summary: RunSummary, warnings: string[]): string {
  const { verdicts } = summary;
  const { files, tests } = totalsOf(verdicts);
  const row = (name: string, counts: Record<string, number>): string => {
    const segments = Object.entries(counts).filter(([, amount]) => amount > 0);
    const text = segments.map(([status, amount]) => `${grouped(amount)} ${statusText(status)}`).join(' · ');
    return `- **${name}:** ${text || 'none'}`;
  };
  const notRun = verdicts.filter(({ status }) => status === 'not_run');
  const all = [
    ...runErrors(summary).map((message) => () => pre(message)),
    ...(summary.notes ?? []).map((note) => () => pre(noteText(note))),
    ...verdicts
      .filter(({ status }) => isFailure(status))
      .map((file, index) => () => fileBlock(file, index < 5)),
    ...verdicts.filter(({ status }) => status === 'flaky').map((file) => () => fileBlock(file, false)),
    ...listBlock(`${plural(notRun.length, 'file')} not run`, notRun.map(labelOf)),
    ...listBlock(plural(warnings.length, 'warning'), warnings),
  ];
  let bytes = 0;
  const blocks = all
    .slice(0, MAX_BLOCKS)
    .map((render) => render())
    .filter((block) => (bytes += Buffer.byteLength(block)) <= MAX_BYTES);
  const rest = all.length - blocks.length;
  return `${[
    `\n### ${TITLES[summary.status]} in ${duration(summary.durationMs)}`,
    `${row('Files', files)}\n${row('Tests', tests)}`,
    ...blocks,
    ...(rest > 0 ? [`… and ${grouped(rest)} more. \`--html\` and \`--junit\` have them all.`] : []),
  ].join('\n\n')}\n`;
}

function fileBlock(verdict: Verdict, open: boolean): string {
  const tries = verdict.status === 'flaky' ? failedAttempts(verdict).map(describeAttempt) : [];
  const tests = verdict.tests
    .filter(({ status }) => status === 'failed' || (status === 'flaky' && tries.length === 0))
    .map(({ name, message = '' }) => `× ${name}\n${message}`);
  const output = isFailure(verdict.status) && verdict.attempts.at(-1)?.result?.output.trimEnd();
  const segments = [...fileErrors(verdict), ...tests, ...tries, output && `Output:\n${output}`];
  const title = `<b>${statusText(verdict.status)}</b> <code>${markupLine(labelOf(verdict))}</code>`;
  const body = pre(segments.filter(Boolean).join('\n\n')) + (verdict.reproduce ? pre(verdict.reproduce) : '');
  return `<details${open ? ' open' : ''}><summary>${title}</summary>${body}</details>`;
}

function listBlock(title: string, lines: string[]): (() => string)[] {
  if (lines.length === 0) return [];
  return [() => `<details><summary>${title}</summary>${pre(lines.join('\n'))}</details>`];
}

const pre = (text: string): string => `<pre>${markupLine(clip(text, BLOCK_CHARS))}</pre>`;
