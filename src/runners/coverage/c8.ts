import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { builtFile } from '../../base/package/own-package.ts';
import { findFramework } from '../worker-kit/framework.ts';
import type { CoverageTool } from './coverage.ts';
import { reportFailure, reportInChild } from './report-in-child.ts';

const MISSED = /^ERROR: Coverage for .*\n?/gm;

/**
 * For `--coverage`. The project's c8 runs as it would around the tests, with its own config. The program that it
 * wraps only puts the collected data where c8 expects it.
 */
export const c8: CoverageTool = {
  env: (folder) => ({ NODE_V8_COVERAGE: folder }),
  check: (cwd) => void findFramework('c8', cwd),
  async report(request) {
    const binary = join(findFramework('c8', request.cwd).folder, 'bin', 'c8.js');
    if (!existsSync(binary)) throw reportFailure(`there is no ${binary}.`, '');
    const unpack = [process.execPath, builtFile('runners/coverage/c8-unpack.entry.mjs')];
    const { ok, output } = await reportInChild([process.execPath, binary, ...unpack], request);
    const missed = output.match(MISSED)?.join('').trimEnd();
    if (!ok && !missed) throw reportFailure('c8 failed.', output);
    return { output: output.replaceAll(MISSED, ''), missed };
  },
};
