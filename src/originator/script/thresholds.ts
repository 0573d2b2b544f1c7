// The thresholds of a coverage wrapper. The wrapper judges them itself, after its call has exited.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { foldersUp } from '../../base/fs/folders-up.ts';
import type { Call } from '../../project/script/call.ts';
import type { TestCommand } from '../../project/test-plan.ts';
import { nycConfig } from '../../runners/coverage/nyc.ts';
import { wrapperOf } from '../../runners/coverage/wrapper.ts';

const C8_CONFIGS = ['.c8rc', '.c8rc.json', '.nycrc', '.nycrc.json', 'package.json'];
/** c8's options that set a threshold, or name a config that may. */
const C8_MAY_JUDGE = /check-?coverage|--100\b|"100"|--config|\s-c\b|"extends"/i;

/** The lines in which c8 or nyc says that a threshold was missed. */
export function missedThresholds(output: string): string[] {
  return output.match(/ERROR: Coverage for .*/g) ?? [];
}

/**
 * Whether the call's coverage may decide the verdict. Some of its files may meet a threshold that all of them
 * miss, so `--failed` must then run them all. Any other step of the script may read the coverage and judge it.
 */
export function mayJudgeCoverage({ env }: Call, cwd: string, { texts = [], calls }: TestCommand): boolean {
  const tool = wrapperOf(env, cwd)?.tool;
  if (!tool) return false;
  const [text = ''] = texts;
  if (texts.length !== 1 || calls !== 1 || /[&|;$\n]/.test(text.replace(/^cd \S+ && /, ''))) return true;
  if (tool === 'nyc') return nycConfig(env)?.checkCoverage === true;
  const configs = foldersUp(cwd, 'beyond git').flatMap((folder) =>
    C8_CONFIGS.map((name) => join(folder, name)),
  );
  const settings = configs.filter((file) => existsSync(file)).map((file) => readFileSync(file, 'utf8'));
  return [text, ...settings].some((each) => C8_MAY_JUDGE.test(each));
}
