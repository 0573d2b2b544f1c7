// What the cache makes of a path by its name alone. Paths are relative to the top of the tree.
import { basename, dirname } from 'node:path';

const TOOL_FOLDERS =
  /(?:^|\/)(?:\.git|\.hg|\.gorgon|node_modules|__pycache__|\.(?:pytest|mypy|ruff)_cache|\.hypothesis|\.tox|\.nyc_output|\.turbo|\.nx|\.wireit|\.idea|\.vscode|vendor\/bundle|tmp\/cache|test-results|playwright-report|blob-report)(?:\/|$)/;
const TOOL_FILES =
  /(?:^|\/)(?:\.DS_Store|\.eslintcache|\.coverage|gorgon_secret\.json|\.#[^/]*)$|(?:~|\.sw[a-p]|\.tsbuildinfo|\.timestamp-[\w-]+\.mjs)$/;
/** Relative to a package's folder. Deeper down, such names may be fixtures. */
const OUTPUT = /^(?:(?:coverage|htmlcov|tmp|logs?)\/|[^/]+\.log$)/;

const SOURCE = /\.(?:[cm]?[jt]sx?|py|rb|vue|svelte)$/;
const PROSE =
  /\.(?:md|markdown|rst|adoc)$|(?:^|\/)(?:README|LICEN[CS]E|CHANGELOG|AUTHORS|NOTICE|CODEOWNERS)(?:\.txt)?$|^\.github\//;
const CONFIG =
  /^(?:.+\.config\..+|vitest\.(?:workspace|projects)\..+|\.\w+rc(?:\..+)?|\.env(?:\..+)?|\.pnp\..+|[jt]sconfig.*\.json|package(?:-lock)?\.json|npm-shrinkwrap\.json|pnpm-.+\.yaml|.+\.lockb?|gorgon\.json|\.?browserslist|conftest\.py|sitecustomize\.py|pyproject\.toml|setup\.(?:cfg|py)|(?:tox|pytest)\.ini|requirements.*\.txt|Gemfile|.+\.gemspec|\.rspec)$/;
const TEST = /\.(?:test|spec)\.\w+$/;

/** What tools and tests leave behind. It is an input only of a file that was seen to use it. */
export function isNoise(path: string, isPackage: (folder: string) => boolean = () => false): boolean {
  if (TOOL_FOLDERS.test(path) || TOOL_FILES.test(path)) return true;
  if (!/(?:^|\/)(?:coverage|htmlcov|tmp|logs?)\/|\.log$/.test(path)) return false;
  // A Go or Java project may keep code in log/.
  if (SOURCE.test(path) || /\.(?:go|rs|java|kt|cs?|cc|cpp|h|php|exs?|sh)$/.test(path)) return false;
  for (let folder = dirname(path); folder !== '.'; folder = dirname(folder))
    if (isPackage(folder) && OUTPUT.test(path.slice(folder.length + 1))) return true;
  return OUTPUT.test(path);
}

/** Native code may read it, so that a test reads it too explains nothing. */
export const isConfig = (path: string): boolean => CONFIG.test(basename(path));

/** Nothing uses it without being seen to. */
export const isPlain = (path: string): boolean => SOURCE.test(path) || PROSE.test(path);

export const isManifest = (path: string): boolean => /(?:^|\/)package(?:-lock)?\.json$/.test(path);

/** A test that writes here measures coverage, which is only whole if every file runs. */
export const isCoverage = (path: string): boolean =>
  /(?:^|\/)(?:(?:coverage|htmlcov|\.nyc_output)(?:\/[^/]*)?|\.coverage[^/]*)$/.test(path);

/** What an import must end in to find this file: `cart` for `src/cart.ts` and for `src/cart/index.js`. */
export function moduleName(path: string): string {
  const name = basename(path);
  if (TEST.test(name)) return name.slice(0, name.lastIndexOf('.'));
  const stem = /^.[^.]*/.exec(name)?.[0] ?? name;
  return (
    /^(?:index|__init__)$/.test(stem) && path.includes('/') ? moduleName(dirname(path)) : stem
  ).toLowerCase();
}

/** The name that an installed file was imported by. */
export function packageName(path: string): string {
  const name = /.*\/(?:node_modules\/(?:@[^/]+\/)?|(?:site|dist)-packages\/)([^/]+)/.exec(`/${path}`)?.[1];
  return moduleName(name ?? path);
}
