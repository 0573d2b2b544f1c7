// Writes coverage data in a worker, and reads it in the process that makes the report.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { explain } from '../../base/errors/gorgon-error.ts';
import { relocateJson } from '../../base/text/relocate.ts';
import type { CoverageData, CoverageQuestion } from './coverage.ts';
import type { ScriptCoverage } from './realign.ts';

export interface CoverageAnswer {
  missed?: string;
  error?: string;
}

/** Writes into the worker's coverage folder, whose files the manager uploads with the running attempt. */
export function saveCoverage(folder: string, data: unknown[]): void {
  if (data.length === 0) return;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'coverage.json'), JSON.stringify(data));
}

/** Reads one uploaded file, with this machine's paths in place of the listener's. */
export function readCoverage({ file, root }: CoverageData, localRoot: string): unknown {
  return JSON.parse(relocateJson(gunzipSync(readFileSync(file)).toString(), root, localRoot));
}

/** What one process writes into NODE_V8_COVERAGE. */
export interface ProcessCoverage {
  result: ScriptCoverage[];
  'source-map-cache'?: Record<string, { lineLengths?: number[] }>;
}

export function readV8Coverage(data: CoverageData, localRoot: string): ProcessCoverage | undefined {
  const coverage = readUnlessCutOff(data, localRoot) as ProcessCoverage | undefined;
  return Array.isArray(coverage?.result) ? coverage : undefined;
}

export function readUnlessCutOff(data: CoverageData, localRoot: string): unknown {
  try {
    return readCoverage(data, localRoot);
  } catch (error) {
    // A test's child process was killed as it wrote. c8 and nyc pass over such a file too.
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** The child's side of `reportInChild`. `report` returns the thresholds that were missed, as text. */
export async function answerCoverage(
  report: (question: CoverageQuestion) => Promise<string | undefined>,
): Promise<never> {
  const [questionFile = '', answerFile = ''] = process.argv.splice(-2);
  const answer: CoverageAnswer = await report(
    JSON.parse(readFileSync(questionFile, 'utf8')) as CoverageQuestion,
  ).then(
    (missed) => ({ missed }),
    (error: unknown) => ({ error: explain(error) }),
  );
  writeFileSync(answerFile, JSON.stringify(answer));
  await new Promise((resolve) => process.stdout.write('', resolve));
  process.exit(0);
}

/**
 * Where a process writes for c8 or nyc: apart from the framework's own data, which a suite may collect as
 * well.
 */
export const wrapperFolder = (coverageFolder: string): string => join(coverageFolder, 'wrapper');
