// Looks for tests that a whole run has left out, so that its summary can name them.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Note } from '../protocol/events.ts';
import type { RunnerName } from '../protocol/job.ts';
import { runnerNamed, RUNNERS } from '../runners/registry.ts';
import type { Runner } from '../runners/runner.ts';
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

/**
 * The tests that a project's files show: its frameworks, and the folders below it that have tests of their
 * own.
 */
export interface SeenTests {
  runners: Runner[];
  folders: string[];
}

/** Never throws: a damaged file in a folder that does not run must not change the verdict. */
export async function findTests(root: string): Promise<SeenTests> {
  try {
    const manifest = readManifest(root);
    const runners = RUNNERS.filter(({ name, detect }) => name !== 'node' && detect(root, manifest));
    return { runners, folders: [...new Set([...(await testedPackages(root)), ...foldersWithTests(root)])] };
  } catch {
    return { runners: [], folders: [] };
  }
}

export function unrunTests(root: string, seen: SeenTests, ran: Ran): Note[] {
  return [
    ...otherFrameworks(seen.runners, ran),
    ...(ran.delegated ? [] : otherFolders(root, seen.folders, ran)),
  ];
}

/** Their tasks may run any framework as a library. */
const RUN_TASKS = /^(?:gulp|grunt|jake|hereby|hardhat)$/;

function otherFrameworks(seen: Runner[], { runners, text, programs, delegated }: Ran): Note[] {
  const ranTasks = delegated || programs.some(({ name }) => RUN_TASKS.test(name));
  const source = [...new Set(programs.map(({ name, cwd }) => join(cwd, name)))]
    .map((file) => peek(file))
    .join('\n');
  const languages = new Set([...runners].map((name) => runnerNamed(name).language));
  return seen
    .filter(({ name, language }) => {
      if (runners.has(name) || text.includes(name)) return false;
      const mayHaveRun =
        language === 'javascript'
          ? ranTasks || new RegExp(`['"\`/]${name}[-'"\`/ ]`).test(source)
          : languages.has(language) || RUNS[language ?? ''];
      return !(mayHaveRun instanceof RegExp ? mayHaveRun.test(text) : mayHaveRun);
    })
    .map(({ name }) => ({
      kind: 'left_out',
      what: `the project's ${name} tests`,
      advice: `--runner ${name} runs them.`,
    }));
}

const RUNS: Record<string, RegExp> = {
  ruby: /\b(?:rspec|rake|rails)\b/,
  python: /\b(?:python3?|pytest|tox|nox)\b/,
};

function foldersWithTests(root: string): string[] {
  const holdsTests = (folder: string): boolean =>
    (existsSync(join(folder, 'package.json')) && hasTestScript(folder)) ||
    (PROJECT_FILES.some((name) => existsSync(join(folder, name))) &&
      detectEach(folder, ['ruby', 'python']).length > 0);
  return readdirSync(root, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !NO_PROJECTS.test(entry.name))
    .map(({ name }) => name)
    .filter((name) => holdsTests(join(root, name)));
}

function otherFolders(root: string, seen: string[], { places, text }: Ran): Note[] {
  const left = seen.filter(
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
