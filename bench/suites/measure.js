import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { compare } from './compare.js';
import { openPool, runLocally } from './gorgon.js';
import { NATIVE } from './native.js';
import { openRig } from './rig.js';

/** Runs one suite in each of the modes. */
export async function measure(suite, { modes, rounds }) {
  const rig = openRig(suite);
  const cli = NATIVE[suite.framework];
  const announce = (label) => console.error(`${suite.name}: ${label}`);
  announce('native');
  const native = await cli.reference(rig);
  const result = {
    suite,
    native,
    records: rig.records,
    differences: [],
    nativeSeconds: {},
    gorgonSeconds: [],
    warmSeconds: [],
  };

  const check = async (label, run) => {
    announce(label);
    const outcome = await run(rig, label);
    const differences = compare(native, outcome, suite.racy);
    result.differences.push(...differences.map((line) => `${label}: ${line}`));
    return { ...outcome, same: differences.length === 0 };
  };
  const timeNative = async (label, command) => {
    announce(`native, ${label}`);
    const { exitCode, seconds } = await rig.run(`native ${label}`, command);
    (result.nativeSeconds[label] ??= []).push(seconds);
    if ((exitCode === 0) !== native.passed)
      result.differences.push(`native, ${label}: exit code ${exitCode}`);
  };

  // The first run of Gorgon knows no file's time, as in a new project.
  rmSync(join(rig.cwd, '.gorgon'), { recursive: true, force: true });
  if (modes.includes('local') || modes.includes('speed')) result.local = await check('local', runLocally);
  const pool = modes.includes('listeners') ? await openPool(rig) : undefined;
  try {
    await pool?.serve(1, 1);
    if (pool) result.listeners = await check('listeners', pool.run);
    if (modes.includes('speed')) await pool?.serve(2);
    for (let round = 1; modes.includes('speed') && round <= rounds; round++) {
      for (const [label, command] of Object.entries(cli.timed(rig))) await timeNative(label, command);
      result.gorgonSeconds.push((await check(`round ${round}`, runLocally)).seconds);
      if (pool) result.warmSeconds.push((await check(`warm round ${round}`, pool.run)).seconds);
    }
  } finally {
    await pool?.close();
  }
  return result;
}
