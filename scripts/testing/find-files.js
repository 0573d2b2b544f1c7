import { existsSync, readdirSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { ROOT } from '../root.js';
import { giveUp } from '../run.js';

/** These take longest. Started last, one would end the run alone. */
const SLOW = /^test\/(e2e|listener|releases|script|runners\/(playwright|vitest))\/|contract\./;
/** These mostly wait for timeouts. Started together, they would hold every lane while the cores idle. */
const WAITING = /^test\/(broker|faults|sync)\//;

/** Unless they are named, only `npm run test:all` runs these. */
const LONG = [
  'test/broker/nodes.test.ts',
  'test/e2e/gem-npm-12.test.ts',
  'test/e2e/gem.test.ts',
  'test/e2e/standby.test.ts',
  'test/e2e/warm-listener.test.ts',
  'test/faults/chaos.test.ts',
  'test/runners/generated/',
  'test/script/coverage.test.ts',
  'test/script/task-runners.test.ts',
];
const isLong = (file) => LONG.some((path) => file.startsWith(path));

/** The given files, and the `*.test.ts` in the given folders, relative to the repository. */
export function findTestFiles(paths) {
  const files = (paths.length > 0 ? paths : ['test']).flatMap((path) => {
    const place = resolve(ROOT, path);
    if (!existsSync(place)) giveUp(`There is no ${path}. Give test files or folders, such as test/broker.`);
    const found = statSync(place).isDirectory() ? testsUnder(place) : [place];
    if (found.length === 0) giveUp(`There is no *.test.ts under ${path}.`);
    return found.map((file) => relative(ROOT, file));
  });
  const wanted =
    paths.length > 0 || process.env.TEST_ALL === '1' ? files : files.filter((file) => !isLong(file));
  return inRunOrder([...new Set(wanted)].toSorted((a, b) => a.localeCompare(b)));
}

/** The slow files, with the waiting ones spread evenly among them, and then the rest. */
function inRunOrder(files) {
  const waiting = files.filter((file) => WAITING.test(file));
  const slow = files.filter((file) => SLOW.test(file) && !WAITING.test(file));
  const progress = (file) => {
    const group = [waiting, slow].find((each) => each.includes(file));
    return group ? group.indexOf(file) / group.length : 1;
  };
  return files.toSorted((a, b) => progress(a) - progress(b));
}

function testsUnder(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : testsUnder(path);
    return entry.name.endsWith('.test.ts') ? [path] : [];
  });
}
