// Failures and flaky files as GitHub's `::error` and `::warning` commands.
import { basename } from 'node:path';
import { sanitize } from '../../base/text/sanitize.ts';
import { clip } from '../../base/text/text.ts';
import type { RunSummary, Verdict } from '../../protocol/events.ts';
import { describeAttempt, failedAttempts, fileErrors, isFailure, labelOf, runErrors } from '../verdicts.ts';

/** GitHub shows no more than this for a step, of each level. */
const SHOWN = 10;
const MESSAGE_CHARS = 4000;

interface Annotation {
  title: string;
  message: string;
  path?: string;
}

/** Workflow commands, one a line. */
export function annotations(summary: RunSummary, inRepository: (path: string) => string): string {
  const failed = summary.verdicts.filter(({ status }) => isFailure(status));
  const flaky = summary.verdicts.filter(({ status }) => status === 'flaky');
  const ofFiles = failed.slice(0, SHOWN).map(failureAnnotations);
  const errors = [
    ...runErrors(summary).map((message) => ({ title: 'Gorgon', message })),
    // Every file gets one before any gets a second.
    ...ofFiles.flatMap((ofFile) => ofFile.slice(0, 1)),
    ...ofFiles.flatMap((ofFile) => ofFile.slice(1, SHOWN)),
  ];
  return [
    ...errors.slice(0, SHOWN).map((annotation) => command('error', annotation, inRepository)),
    ...flaky.slice(0, SHOWN).map((verdict) => command('warning', flakyAnnotation(verdict), inRepository)),
  ].join('');
}

function failureAnnotations(verdict: Verdict): Annotation[] {
  const { path, tests } = verdict;
  const output = verdict.attempts.at(-1)?.result?.output ?? '';
  return [
    ...fileErrors(verdict).map((error) => ({
      path,
      title: labelOf(verdict),
      message: `${error}\n${output}`,
    })),
    ...tests
      .filter(({ status }) => status === 'failed')
      .map(({ name, message }) => ({ path, title: name, message: message || 'The test failed.' })),
  ];
}

function flakyAnnotation(verdict: Verdict): Annotation {
  const test = verdict.tests.find(({ status }) => status === 'flaky');
  const message = test?.message ?? failedAttempts(verdict).map(describeAttempt).join('\n\n');
  return { path: verdict.path, title: `Flaky: ${test?.name ?? labelOf(verdict)}`, message };
}

function command(
  level: string,
  { title, message, path }: Annotation,
  inRepository: (path: string) => string,
): string {
  const properties = { file: path && inRepository(path), line: path && lineIn(message, path), title };
  const pairs = Object.entries(properties).flatMap(([name, value]) =>
    value ? `${name}=${escaped(value, /[%\n:,]/g)}` : [],
  );
  return `::${level} ${pairs.join(',')}::${escaped(clip(message.trim(), MESSAGE_CHARS), /[%\n]/g)}\n`;
}

/** The first line number in the test file that the message names. */
function lineIn(message: string, path: string): string | undefined {
  const [before = '', ...after] = message.split(`${basename(path)}:`);
  return after
    .filter((_, index) => !/[\w.-]$/.test(after[index - 1] ?? before))
    .map((rest) => /^\d+/.exec(rest)?.[0])
    .find(Boolean);
}

function escaped(text: string, special: RegExp): string {
  return sanitize(text).replace(special, (character) => encodeURIComponent(character));
}
