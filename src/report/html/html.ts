// The HTML report: one file that holds the run as JSON (model.ts) and the script that draws it (page/).
// lanes.ts collects the timeline's data from the events. scripts/build.js bundles page/ for the browser.
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import { builtFile } from '../../base/package/own-package.ts';
import { asOperand, sanitize, sanitizeLine, shellLine } from '../../base/text/sanitize.ts';
import type { FailureRate, Verdict } from '../../protocol/events.ts';
import type { TestResult } from '../../protocol/results.ts';
import { hintFor } from '../hints.ts';
import { writeAtEnd, type Reporter } from '../reporter.ts';
import {
  describeAttempt,
  failedAttempts,
  fileErrors,
  labelOf,
  noteText,
  runErrors,
  totalsOf,
  whySkipped,
} from '../verdicts.ts';
import { Lanes } from './lanes.ts';
import type { PageFile, PageRun, PageTest } from './model.ts';

export function htmlReporter(path: string): Reporter {
  const lanes = new Lanes();
  const runners = new Set<string>();
  const { handle, close } = writeAtEnd({
    what: `the HTML report to ${path}`,
    hint: 'Give --html a path that you can write to.',
    async write(summary, warnings) {
      const run: PageRun = {
        status: summary.status,
        ms: Math.round(summary.durationMs),
        endedAt: new Date().toISOString(),
        runners: [...runners],
        totals: totalsOf(summary.verdicts),
        errors: runErrors(summary).map(sanitize),
        notes: (summary.notes ?? []).map((note) => sanitize(noteText(note))),
        warnings: warnings.map(sanitize),
        lanes: lanes.lanes(summary),
      };
      await writeAtomically(path, await serialize(run, summary.verdicts));
    },
  });
  return {
    handle(event) {
      if (event.type === 'planned') for (const runner of event.runners) runners.add(runner);
      if (event.type === 'command') runners.add(sanitizeLine(event.command));
      lanes.apply(event);
      handle(event);
    },
    close,
  };
}

/** One buffer for each file: a whole report can be longer than a string may be. */
async function serialize(run: PageRun, verdicts: Verdict[]): Promise<Buffer> {
  const script = await readFile(builtFile('report/html/page.js'), 'utf8');
  const style = await readFile(builtFile('report/html/page.css'), 'utf8');
  const head = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src ${hashOf(script)}; style-src ${hashOf(style)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Gorgon: ${run.status}</title>
<style>${style}</style>
<body>
<noscript>The run's status is "${run.status}". The rest of this report needs JavaScript.</noscript>
<script type="application/json" id="run">${json(run).slice(0, -1)},"files":[`;
  return Buffer.concat([
    Buffer.from(head),
    ...verdicts.map((verdict, index) => Buffer.from(`${index === 0 ? '' : ','}\n${json(pageFile(verdict))}`)),
    Buffer.from(`\n]}</script>\n<script>${script}</script>\n`),
  ]);
}

const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** Without a `<`, nothing can end the element or open a comment in it. */
const json = (value: object): string => JSON.stringify(value).replaceAll('<', '\\u003c');

function pageFile(verdict: Verdict): PageFile {
  const last = verdict.attempts.at(-1);
  const { output, log } = last?.result ?? {};
  const hint = hintFor(verdict);
  return {
    label: sanitizeLine(labelOf(verdict)),
    status: verdict.status,
    ms: Math.round(verdict.durationMs),
    where: last ? sanitizeLine(`${last.listener} #${last.worker}`) : whySkipped(verdict),
    tests: verdict.tests.map(pageTest),
    errors: fileErrors(verdict).map(sanitize),
    output: output?.trim() ? sanitize(output) : undefined,
    log: log && sanitizeLine(log),
    earlier: failedAttempts(verdict).map((attempt) => sanitize(describeAttempt(attempt))),
    reproduce: verdict.reproduce && sanitizeLine(verdict.reproduce),
    hint: hint && sanitizeLine(hint),
    bisect: hint && shellLine(['gorgon', 'bisect', asOperand(verdict.path)]),
    repeats: verdict.repeats && { ...verdict.repeats, tests: verdict.repeats.tests.map(pageRate) },
  };
}

function pageRate({ name, failures, ...counts }: FailureRate): FailureRate {
  return {
    ...counts,
    name: name && sanitizeLine(name),
    failures: failures.map(({ message, count, listeners }) => ({
      message: sanitize(message),
      count,
      listeners: listeners.map(sanitizeLine),
    })),
  };
}

function pageTest({ name, status, durationMs, message }: TestResult): PageTest {
  const ms = durationMs === undefined ? null : Math.round(durationMs);
  return message ? [sanitizeLine(name), status, ms, sanitize(message)] : [sanitizeLine(name), status, ms];
}
