import { existsSync, readdirSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { ROOT } from '../root.js';
import { giveUp } from '../run.js';

/** These take longest. Started last, one would end the run alone. */
const SLOW = /^test\/(broker|e2e|faults|releases|runners|script)\/|\/contract\./;

/** The given files, and the `*.test.ts` in the given folders, relative to the repository. */
export function findTestFiles(paths) {
  const files = (paths.length > 0 ? paths : ['test']).flatMap((path) => {
    const place = resolve(ROOT, path);
    if (!existsSync(place)) giveUp(`There is no ${path}. Give test files or folders, such as test/broker.`);
    const found = statSync(place).isDirectory() ? testsUnder(place) : [place];
    if (found.length === 0) giveUp(`There is no *.test.ts under ${path}.`);
    return found.map((file) => relative(ROOT, file));
  });
  return [...new Set(files)].toSorted((a, b) => SLOW.test(b) - SLOW.test(a) || a.localeCompare(b));
}

function testsUnder(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return entry.name === 'node_modules' ? [] : testsUnder(path);
    return entry.name.endsWith('.test.ts') ? [path] : [];
  });
}
