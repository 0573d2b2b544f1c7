// Joins what the hosts have saved into one blob report, which `playwright merge-reports` reads.
import { relative } from 'node:path';
import type { ReportedFile, ReportersQuestion } from '../reporters/reporters.ts';
import { readResults } from '../reporters/results.ts';
import type { Event, Saved, SavedProject } from './recorder.ts';

/** A blob's attachments must lie inside it, so their paths begin with this until `localPath` takes it off. */
const MARK = '+attachments';
export const localPath = (path: string): string => path.split(MARK).at(-1) ?? path;

const read = (file: string): Saved => readResults(file) as Saved;
const hasFailure = ({ events }: Saved): boolean =>
  /"status":"(?:failed|timedOut)"/.test(JSON.stringify(events));

/** A file that has no results is one failed test, so that no report looks green without it. */
function failureOf(
  { file, project: name = '', failure: message }: ReportedFile,
  all: Saved[],
  rootDir: string,
): Omit<Saved, 'head'> {
  const errors = [{ message }];
  const own = all.flatMap(({ projects }) => projects).find(({ project }) => project.name === name);
  if (!own) return { projects: [], events: [{ method: 'onError', params: { error: errors[0] } }] };
  const [title, id] = [relative(rootDir, file), `${name} ${file}`];
  const location = { file: title, line: 0, column: 0 };
  const test = { testId: id, title, location, retries: 0, tags: [], repeatEachIndex: 0, annotations: [] };
  const began = { id, retry: 0, workerIndex: -1, parallelIndex: -1, startTime: Date.now() };
  const ended = { id, duration: 0, status: 'failed', errors, attachments: [] };
  const suite = { title, location, entries: [test] };
  return {
    projects: [{ ...own, project: { ...own.project, suites: [suite] } }],
    events: [
      { method: 'onTestBegin', params: { testId: id, result: began } },
      {
        method: 'onTestEnd',
        params: {
          test: { testId: id, expectedStatus: 'passed', timeout: 0, annotations: [] },
          result: ended,
        },
      },
    ],
  };
}

/** The lines of report.jsonl. Nothing if no host has saved anything. */
export function blobLines({ files, others, failed, beganAtMs }: ReportersQuestion): string[] | undefined {
  // Every listener has run the set-up projects. One stands for all.
  const helpers = others
    .map(read)
    .toSorted((a, b) => Number(hasFailure(b)) - Number(hasFailure(a)))
    .slice(0, 1);
  const saved = [...helpers, ...files.flatMap(({ results }) => results.map(read))];
  const head = saved[0]?.head;
  if (!head) return undefined;
  const config = head.at(-1)?.params?.config;
  const { rootDir } = config as { rootDir: string };
  const all = [
    ...saved,
    ...files.filter(({ results }) => results.length === 0).map((file) => failureOf(file, saved, rootDir)),
  ];

  const projects: SavedProject[] = [];
  for (const { place, project } of all.flatMap((each) => each.projects))
    (projects[place] ??= { ...project, suites: [] }).suites.push(...project.suites);
  const result = {
    status: failed ? 'failed' : 'passed',
    startTime: beganAtMs,
    duration: Date.now() - beganAtMs,
  };
  const events: Event[] = [
    ...head,
    ...projects.flatMap((project) => ({ method: 'onProject', params: { project } })),
    { method: 'onBegin' },
    ...all.flatMap((each) => each.events),
    { method: 'onEnd', params: { result } },
  ];
  // These have been copied back into the project.
  const marked = (key: string, value: unknown): unknown =>
    key === 'attachments' && Array.isArray(value)
      ? value.map((each: { path?: string }) => (each.path ? { ...each, path: MARK + each.path } : each))
      : value;
  return events.map((event) => `${JSON.stringify(event, marked)}\n`);
}
