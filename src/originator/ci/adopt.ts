// How a node that followed ends: with the originator's verdict, shown and recorded as if it were its own.
import { ignore } from '../../base/async/async.ts';
import type { ProjectSettings } from '../../config/settings.ts';
import { notifier, type Note, type RunSummary } from '../../protocol/events.ts';
import type { RunnerName } from '../../protocol/job.ts';
import { recordRuntimes } from '../history/history.ts';
import type { Invocation } from '../invocation.ts';
import type { Outcome, RunOutput } from '../outcome.ts';
import { recordSplitTimes } from '../split/split.ts';
import { writeCacheFiles } from './cache-files.ts';
import type { StepRecord } from './record.ts';
import { differing, variablePrints } from './variables.ts';

const NAMED = 8;

interface Adoption {
  record: StepRecord;
  isLate: boolean;
  /** Present when this node's own script failed, though its calls passed. */
  ownFailure: RunSummary | undefined;
  /** The jobs leave coverage, reports or artifacts, which only the originator has. */
  hasOutputs: boolean;
  runners: RunnerName[];
  settings: ProjectSettings;
  invocation: Invocation;
  output: RunOutput;
}

export async function adopt(adoption: Adoption): Promise<Outcome> {
  const { record, ownFailure, hasOutputs, runners, settings, invocation, output } = adoption;
  const { summary, kind } = record;
  const files = summary.verdicts.map(({ path, suite, project }) => ({ path, suite, project }));
  if (files.length > 0) output.emit({ type: 'planned', runners, local: false, onNodes: true, files });
  for (const [file, verdict] of summary.verdicts.entries())
    if (verdict.status !== 'not_run') output.emit({ type: 'verdict', file, verdict });

  const request = { settings, frameworkArgs: invocation.frameworkArgs, notify: notifier(output.emit) };
  await recordRuntimes(summary, request);
  await recordSplitTimes(summary, 1, request);
  if (settings.cache) {
    // Without them, a later run only skips fewer files.
    await writeCacheFiles(record.cacheFiles, settings.cache).catch(ignore);
  }

  const notes = [...(summary.notes ?? []), ...notesOf(adoption)];
  // A step of the script that failed only here counts, unless it may have missed what only the originator has.
  const keepsOwn = summary.status === 'passed' && !hasOutputs;
  return keepsOwn && ownFailure
    ? { summary: { ...ownFailure, verdicts: summary.verdicts, notes } }
    : { summary: { ...summary, notes }, kind };
}

function notesOf({ record, isLate, ownFailure, hasOutputs, settings, invocation }: Adoption): Note[] {
  const { name, summary } = record;
  const role = isLate
    ? `this run has passed already, under ${name}, so nothing ran here`
    : `${name} originated this run`;
  const notes: Note[] = [
    { kind: 'ci', what: role, advice: 'Its coverage, artifacts and reports are on that node.' },
  ];
  if (summary.status === 'passed' && ownFailure && hasOutputs)
    notes.push({ kind: 'ci', what: `the test script failed here, without those, and passed on ${name}` });
  const names = differing(variablePrints(invocation.env, settings.root), record.variables);
  const listed = [...names.slice(0, NAMED), ...(names.length > NAMED ? ['…'] : [])].join(', ');
  const advice = 'If tests depend on one, name it in "pass_env". Nodes that differ in it then run apart.';
  return names.length > 0
    ? [...notes, { kind: 'ci', what: `variables that differ on ${name}: ${listed}`, advice }]
    : notes;
}
