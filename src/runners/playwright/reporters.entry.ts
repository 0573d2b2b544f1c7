// Runs Playwright's reporters on the originator, through its own `merge-reports`.
import { createWriteStream, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import type { ReportersAnswer, ReportersQuestion } from '../reporters/reporters.ts';
import { NO_REASON, readResults } from '../reporters/results.ts';
import { findFramework, type Framework } from '../worker-kit/framework.ts';
import type { ReporterEntry } from './api.ts';
import { blobLines } from './blob.ts';
import { findPlaywright, onConfig, startCommand } from './internals.ts';
import { kindOf } from './reporters.ts';
import { suiteData } from './suite-data.ts';

interface Zip {
  addReadStream: (content: Readable, name: string) => void;
  end: () => void;
  outputStream: Readable;
}

/** With the library that Playwright bundles for its own blobs. */
async function writeBlob(framework: Framework, lines: string[], file: string): Promise<void> {
  const core = createRequire(join(findFramework('playwright-core', framework.folder).folder, 'package.json'));
  const bundled = (name: string): { yazl?: { ZipFile: new () => Zip } } => core(`./lib/${name}`) as object;
  const yazl = bundled('utilsBundle').yazl ?? bundled('zipBundle').yazl;
  if (!yazl) throw new Error(`Gorgon cannot write a blob for Playwright ${framework.version}.`);
  const zip = new yazl.ZipFile();
  zip.addReadStream(Readable.from(lines), 'report.jsonl');
  zip.end();
  await pipeline(zip.outputStream, createWriteStream(file));
}

const [questionFile = '', answerFile = ''] = process.argv.splice(-2);
const question = readResults(questionFile) as ReportersQuestion;
const answer = (failure?: string): void =>
  writeFileSync(answerFile, JSON.stringify({ failure } satisfies ReportersAnswer));
const folder = join(dirname(questionFile), 'blobs');
const lines = blobLines(question);
if (lines) {
  const framework = findPlaywright(process.cwd());
  mkdirSync(folder);
  await writeBlob(framework, lines, join(folder, 'report.zip'));

  const { configFile, reporters = [] } = suiteData(question.suite);
  const hooks = fileURLToPath(new URL('merge-hooks.entry.cjs', import.meta.url));
  const names = [hooks, ...reporters.map((name) => (name.startsWith('./') ? resolve(name) : name)), hooks];
  const areArguments = !configFile || question.suite.args.some((word) => /^--reporter(?:=|$)/.test(word));
  onConfig((config) => {
    const left = config.reporter.filter((each) => kindOf(each) === 'runs');
    config.reporter = names.map((name): ReporterEntry => {
      const at = left.findIndex(([own]) => own === name);
      return (at >= 0 && left.splice(at, 1)[0]) || [name];
    });
  });
  process.on('gorgon:status', (status) =>
    answer(status !== 'passed' && !question.failed ? NO_REASON : undefined),
  );
  process.env.PLAYWRIGHT_HTML_OPEN = 'never';
  startCommand(framework, [
    'merge-reports',
    folder,
    ...(configFile ? ['--config', configFile] : []),
    ...(areArguments ? ['--reporter', names.join(',')] : []),
  ]);
} else answer('No listener has sent any results for them.');
