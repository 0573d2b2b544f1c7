// Coverage for node:test: c8's, and Node's own where its thresholds can fail the run.
import { builtFile } from '../../base/package/own-package.ts';
import { c8 } from '../coverage/c8.ts';
import type { CoverageTool } from '../coverage/coverage.ts';
import { reportInChild } from '../coverage/report-in-child.ts';
import { lastOption, type Option } from './arguments.ts';

/** The `data` of a suite that has thresholds. */
export interface Thresholds {
  /** Node's options that choose the files and set the thresholds. */
  args: string[];
  /** c8 was asked for as well. */
  withC8: boolean;
}

export function isCoverageOption({ name }: Option): boolean {
  return /^--(?:experimental-)?test-coverage/.test(name);
}

/** The options with which Node would judge thresholds, if it would. */
export function thresholdOptions(options: Option[]): Option[] | undefined {
  const threshold = lastOption(
    options,
    '--test-coverage-lines',
    '--test-coverage-branches',
    '--test-coverage-functions',
  );
  if (!threshold || !lastOption(options, '--experimental-test-coverage')) return undefined;
  return options.filter((option) => isCoverageOption(option) || option.name === '--enable-source-maps');
}

export const nodeCoverage: CoverageTool = {
  ...c8,
  async report(request) {
    const thresholds = request.question.suite.data as Thresholds | undefined;
    if (!thresholds) return c8.report(request);
    const entry = builtFile('runners/node/thresholds.entry.mjs');
    const own = await reportInChild([process.execPath, entry, request.folder], request);
    if (!thresholds.withC8) return own;
    const other = await c8.report(request);
    return {
      output: own.output + other.output,
      missed: [own.missed, other.missed].filter(Boolean).join('\n'),
    };
  },
};
