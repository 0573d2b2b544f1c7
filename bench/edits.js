// `npm run bench:edits`: seeded breaking edits to real suites. After each, the cache must not skip a file that
// a run without it fails.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import fg from 'fast-glob';
import { insideOwnNetwork, moveToOwnNetwork } from '../scripts/own-network.js';
import { installAndBuild } from '../scripts/prepare.js';
import { giveUp } from '../scripts/run.js';
import { makeEdit } from './edits/mutate.js';
import { SLICES } from './edits/slices.js';
import { markdownTable } from './figures.js';
import { SUITES } from './suites/catalog.js';
import { runLocally } from './suites/gorgon.js';
import { folderOf, layOut } from './suites/lay-out.js';
import { openRig } from './suites/rig.js';

/** An edit may make a test loop forever. */
const TIMEOUT_SECONDS = 15;

const { values } = parseArgs({
  options: {
    edits: { type: 'string', default: '300' },
    seed: { type: 'string', default: '1' },
    suites: { type: 'string' },
  },
});
const slices = SLICES.filter(({ name }) => values.suites?.split(',').includes(name) ?? true);
if (slices.length === 0 || !(Number(values.edits) > 0))
  giveUp('Usage: npm run bench:edits -- [--edits N] [--seed S] [--suites A,B]');
const suiteOf = (slice) => SUITES.find(({ name }) => name === slice.name);
if (!insideOwnNetwork()) {
  installAndBuild();
  for (const slice of slices) layOut(suiteOf(slice));
}
if (!moveToOwnNetwork())
  console.error('No network namespace can be made here, so the suites keep the network.');

const home = fs.mkdtempSync(join(tmpdir(), 'gorgon-edits-'));
const rows = [];
// A run of so few files leaves a core idle.
const waiting = [...slices];
const work = async () => {
  while (waiting.length > 0) rows.push(await strike(waiting.shift()));
};
await Promise.all([work(), work()]);
console.log(`\n${markdownTable(rows)}`);
if (rows.some(({ misses }) => misses !== '0')) giveUp(`The cache missed an edit. The runs are in ${home}.`);
fs.rmSync(home, { recursive: true });

async function strike(slice) {
  const rig = copyOf(slice);
  const globbed = (globs = []) => fg.sync(globs, { cwd: rig.cwd, dot: true }).toSorted();
  const { tests, sources, fixtures, configs } = slice;
  const files = { tests: globbed(tests), sources: globbed(sources), fixtures: globbed(fixtures), configs };
  const read = (path) => fs.readFileSync(join(rig.cwd, path), 'latin1');
  const run = (flag) => runLocally(rig, flag, { flags: [flag, ...files.tests] });
  const isFailed = ({ status }) => status !== 'passed';
  if ((await run('--cache')).exitCode !== 0) giveUp(`${slice.name} fails with no edit. See ${rig.records}`);
  if (!(await run('--cache')).files.every(({ cached }) => cached))
    giveUp(`${slice.name} is not cached, so no edit could be missed. See ${rig.records}`);

  const count = { breaking: 0, harmless: 0, 'files skipped': 0, misses: 0 };
  const pick = picker(`${values.seed} ${slice.name}`);
  while (count.breaking < (Number(values.edits) * slice.share) / 100) {
    const edit = makeEdit(files, read, pick);
    if (!edit) continue;
    const undo = apply(edit.change, rig.cwd);
    const withCache = await run('--cache');
    const skipped = withCache.files.flatMap(({ cached, path }) => (cached ? path : []));
    // With nothing skipped, that was a full run.
    const full = skipped.length > 0 ? await run('--no-cache') : withCache;
    undo();
    const isMiss =
      full.files.some((file) => isFailed(file) && skipped.includes(file.path)) ||
      (full.exitCode !== 0 && withCache.exitCode === 0);
    const outcome = full.exitCode === 0 ? 'harmless' : 'breaking';
    count[outcome]++;
    count['files skipped'] += skipped.length;
    count.misses += Number(isMiss);
    const what = `${edit.kind} in ${Object.keys(edit.change)[0]}`;
    console.error(`${slice.name}: ${what}: ${outcome}, ${skipped.length} skipped${isMiss ? ', MISSED' : ''}`);
  }
  const figures = Object.entries(count).map(([name, number]) => [name, String(number)]);
  return { suite: slice.name, runner: rig.suite.framework, ...Object.fromEntries(figures) };
}

function copyOf(slice) {
  const [suite, cwd] = [suiteOf(slice), join(home, slice.name)];
  execFileSync('cp', ['-a', folderOf(suite), cwd]);
  fs.rmSync(join(cwd, '.gorgon'), { recursive: true, force: true });
  const rig = openRig(suite, 'runs', cwd);
  const config = join(cwd, 'gorgon.json');
  fs.writeFileSync(config, JSON.stringify({ ...rig.readJson(config), timeout: TIMEOUT_SECONDS }));
  return rig;
}

/** Returns the function that undoes it. */
function apply(change, cwd) {
  const steps = Object.entries(change).map(([path, text]) => {
    const file = join(cwd, path);
    const before = fs.existsSync(file) ? fs.readFileSync(file) : undefined;
    const made = fs.mkdirSync(dirname(file), { recursive: true });
    if (text === null) fs.rmSync(file);
    else fs.writeFileSync(file, text, 'latin1');
    return () => (before ? fs.writeFileSync(file, before) : fs.rmSync(made ?? file, { recursive: true }));
  });
  return () => steps.forEach((undo) => undo());
}

function picker(seed) {
  let draws = 0;
  return (list) =>
    list[createHash('sha256').update(`${seed} ${draws++}`).digest().readUInt32BE() % list.length];
}
