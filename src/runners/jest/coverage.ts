// Prepares one test file's coverage for upload. coverage.entry.ts reads it on the originator.
import { existsSync, readFileSync } from 'node:fs';
import { lineLengths, type ScriptCoverage } from '../coverage/realign.ts';

export interface Transformed {
  code: string;
  sourceMapPath?: string | null;
  wrapperLength?: number;
}

export interface V8Script {
  result: ScriptCoverage;
  codeTransformResult?: Transformed;
}

/** One file's coverage, as Jest's runner gives it and its reporter takes it. */
export interface JestCoverage {
  coverage?: unknown;
  v8Coverage?: V8Script[];
}

export interface PortableCoverage extends JestCoverage {
  v8Coverage?: (V8Script & { sourceMap?: string; lines?: number[] })[];
}

/** Jest's coverage refers to source maps in this machine's cache. The portable form holds their text. */
export function toPortable({ coverage, v8Coverage }: JestCoverage): PortableCoverage[] {
  if (!v8Coverage) return coverage ? [{ coverage }] : [];
  const scripts = v8Coverage.map((script) => {
    const { code, sourceMapPath } = script.codeTransformResult ?? {};
    const sourceMap =
      sourceMapPath && existsSync(sourceMapPath) ? readFileSync(sourceMapPath, 'utf8') : undefined;
    return { ...script, sourceMap, lines: code === undefined ? undefined : lineLengths(code) };
  });
  return [{ v8Coverage: scripts }];
}
