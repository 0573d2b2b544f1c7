// Lists Mocha's test files on the originator, without loading them.
import { readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { relative, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { GorgonError } from '../../base/errors/gorgon-error.ts';
import type { Listing } from '../runner.ts';
import type { ListQuestion } from '../worker-kit/answer-listing.ts';
import { findMocha } from './api.ts';
import { refuseOptions, warnOfOptions } from './arguments.ts';
import { listViaCli } from './cli-fallback.ts';
import { nodeArgsOf } from './node-args.ts';
import { configure, isParallel, reportersOf, serialOption, specsOf, type Configured } from './options.ts';
import type { SuiteData } from './suite-data.ts';

const OLDEST_MAJOR = 10;

/** Compilers and assertion libraries, which most suites require and which export no fixtures. */
const NO_FIXTURES =
  /^(tsx|ts-node|@babel\/register|@swc\/register|@swc-node\/register|esbuild-register|tsconfig-paths|source-map-support|reflect-metadata|dotenv|chai|should)(\/|$)/;

export async function list({ suite, files }: ListQuestion): Promise<Listing> {
  const { major, version } = findMocha(process.cwd());
  if (major < OLDEST_MAJOR) {
    const native = `Mocha ${version} is too old to be distributed. Gorgon needs ${OLDEST_MAJOR} or later.`;
    return { files: [], searched: [], native };
  }
  const configured = configure(suite.args);
  if (!configured) return listViaCli(suite, files);
  const { options } = configured;
  return {
    ...listFiles(configured, files),
    ...reportersOf(options),
    serial: serialOption(options, suite.args),
  };
}

function listFiles(configured: Configured, chosen: string[] | undefined): Listing {
  const { internals, options } = configured;
  refuseOptions(options);
  const searched = specsOf(options);
  const warnings = warnOfOptions(options);
  // Mocha prints its warning for a pattern that matches nothing.
  console.warn = (text: string): void => {
    warnings.push(`Mocha: ${stripVTControlCharacters(text).replace(/^Warning: /, '')}`);
  };
  const found = internals.findSpecs(chosen?.map((file) => relative('.', file)) ?? searched, options);

  // Set-up files are no test files: every worker loads them anyway.
  const setUp = new Set([
    ...(options.file ?? []).map(mustExist),
    ...(options.require ?? []).map(localModule),
  ]);
  const files = [...new Set(found)].filter((file) => chosen !== undefined || !setUp.has(realpathSync(file)));
  const data: SuiteData = {
    nodeArgs: nodeArgsOf(configured),
    needsHost: (options.require ?? []).some(mayExportFixtures),
    viaCli: false,
    chosen: chosen !== undefined,
  };
  const needsTests = Boolean(options['fail-zero']);
  return {
    files: files.map((file) => ({ file })),
    ordered: true,
    loadsWhole: !isParallel(options),
    startsFreely: !data.needsHost,
    needsTests,
    searched,
    data,
    warnings,
  };
}

function localModule(path: string): string | undefined {
  try {
    return createRequire(resolve('package.json')).resolve(resolve(path));
  } catch {
    // It is no file of the project. Each caller handles that, and Mocha reports a missing `--require` module.
    return undefined;
  }
}

function mustExist(path: string): string {
  const file = localModule(path);
  if (file) return file;
  throw new GorgonError(`Mocha's --file ${path} does not exist.`, {
    hint: "Correct it in Mocha's arguments or config.",
  });
}

/**
 * Guesses from the module's name or text, without running it. A wrong yes costs only the start of one
 * process.
 */
function mayExportFixtures(module: string): boolean {
  const file = localModule(module);
  return file ? /export|mochaGlobal/.test(readFileSync(file, 'utf8')) : !NO_FIXTURES.test(module);
}
