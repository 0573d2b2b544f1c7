// Looks for tests that a whole run has left out, so that its summary can name them.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Note } from '../protocol/events.ts';
import type { RunnerName } from '../protocol/job.ts';
import { runnerNamed, RUNNERS } from '../runners/registry.ts';
import { detectEach } from './detect.ts';
import { readManifest } from './manifest.ts';
import { hasTestScript, testedPackages } from './monorepo.ts';
import { firstFew } from './paths.ts';
import { peek } from './script/script.ts';

export interface Ran {
  /** Every runner that was given a suite, even one that then ran natively. */
  runners: Set<RunnerName>;
  /** The folders in which something ran, and the files, relative to the project. */
  places: string[];
  /** The text of the commands and scripts that ran. */
  text: string;
  /** The Node programs that ran natively. A name is a path from `cwd`, if the program is the project's own. */
  programs: { name: string; cwd: string }[];
  /** A task runner chose the packages, and may have had their results in its cache. */
  delegated: boolean;
}

const PROJECT_FILES = ['Gemfile', '.rspec', 'manage.py', 'pyproject.toml', 'pytest.ini', 'setup.py'];
const NO_PROJECTS =
  /^(?:\.|node_modules$|vendor$|tests?$|spec$|fixtures?$|examples?$|templates?$|dist$|build$)/;

/** Never throws: a damaged file in a folder that did not run must not change the verdict. */
export async function unrunTests(root: string, ran: Ran): Promise<Note[]> {
  try {
    return [...otherFrameworks(root, ran), ...(ran.delegated ? [] : await otherFolders(root, ran))];
  } catch {
    return [];
  }
}

/** Their tasks may run any framework as a library. */
const RUN_TASKS = /^(?:gulp|grunt|jake|hereby|hardhat)$/;

function otherFrameworks(root: string, { runners, text, programs, delegated }: Ran): Note[] {
  const ranTasks = delegated || programs.some(({ name }) => RUN_TASKS.test(name));
  const source = [...new Set(programs.map(({ name, cwd }) => join(cwd, name)))]
    .map((file) => peek(file))
    .join('\n');
  const manifest = readManifest(root);
  const languages = new Set([...runners].map((name) => runnerNamed(name).language));
  return RUNNERS.filter(({ name, language, detect }) => {
    if (name === 'node' || runners.has(name) || text.includes(name)) return false;
    const mayHaveRun =
      language === 'javascript'
        ? ranTasks || new RegExp(`['"\`/]${name}[-'"\`/ ]`).test(source)
        : languages.has(language) || RUNS[language ?? ''];
    return !(mayHaveRun instanceof RegExp ? mayHaveRun.test(text) : mayHaveRun) && detect(root, manifest);
  }).map(({ name }) => ({
    kind: 'left_out',
    what: `the project's ${name} tests`,
    advice: `--runner ${name} runs them.`,
  }));
}

const RUNS: Record<string, RegExp> = {
  ruby: /\b(?:rspec|rake|rails)\b/,
  python: /\b(?:python3?|pytest|tox|nox)\b/,
};

async function otherFolders(root: string, { places, text }: Ran): Promise<Note[]> {
  const holdsTests = (folder: string): boolean =>
    (existsSync(join(folder, 'package.json')) && hasTestScript(folder)) ||
    (PROJECT_FILES.some((name) => existsSync(join(folder, name))) &&
      detectEach(folder, ['ruby', 'python']).length > 0);
  const below = readdirSync(root, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !NO_PROJECTS.test(entry.name))
    .map(({ name }) => name)
    .filter((name) => holdsTests(join(root, name)));
  const left = [...new Set([...(await testedPackages(root)), ...below])].filter(
    (folder) => !text.includes(folder) && !places.some((place) => `${place}/`.startsWith(`${folder}/`)),
  );
  if (left.length === 0) return [];
  const names = firstFew(
    left.map((folder) => join(root, folder)),
    root,
    'other folder',
  );
  return [{ kind: 'left_out', what: `the tests of ${names}`, advice: 'Run gorgon start there too.' }];
}
