// GitHub gives all jobs of a matrix the same variables. Only the workflow's file shows whether they do the same.
import { join } from 'node:path';
import { parse } from 'yaml';
import * as z from 'zod';
import { textOf } from '../../base/fs/read-or-empty.ts';

const job = z.looseObject({ strategy: z.object({ matrix: z.union([z.string(), z.looseObject({})]) }) });

/** Keys whose value only labels something, or chooses a runtime that the nodes compare. */
const HARMLESS_KEY = /^(?:name|key|restore-keys|strategy|concurrency|(?:node|python|ruby)-version)$/;
const NUMBERS_A_NODE = /shard|node|index|box|chunk|split|part|group|worker|runner|instance/i;

/** The matrix values that may make this step's jobs test different things, such as `matrix.database`. */
export function hiddenAxes({
  GITHUB_WORKFLOW_REF = '',
  GITHUB_WORKSPACE = '',
  GITHUB_JOB = '',
}: NodeJS.ProcessEnv): string[] {
  const path = /\.github\/workflows\/[^@]+/.exec(GITHUB_WORKFLOW_REF)?.[0];
  const own = job.safeParse(path && jobsIn(textOf(join(GITHUB_WORKSPACE, path)))[GITHUB_JOB]).data;
  if (!own) return [];
  const { matrix } = own.strategy;
  const used = JSON.stringify(own, (key, value: unknown) => (HARMLESS_KEY.test(key) ? undefined : value));
  const axes = [...new Set([...used.matchAll(/\bmatrix\.([\w-]+)/g)].map(([, axis = '']) => axis))];
  const numbersNodes = (axis: string): boolean => {
    const values = typeof matrix === 'string' ? undefined : matrix[axis];
    if (!Array.isArray(values) || !NUMBERS_A_NODE.test(axis)) return false;
    return [0, 1].some((first) => values.every((value, at) => Number(value) === first + at));
  };
  return axes.filter((axis) => !numbersNodes(axis)).map((axis) => `matrix.${axis}`);
}

function jobsIn(workflow: string): Record<string, unknown> {
  try {
    return z.object({ jobs: z.looseObject({}) }).parse(parse(workflow)).jobs;
  } catch {
    // GitHub has accepted the workflow, so this checkout has another file or none.
    return {};
  }
}
