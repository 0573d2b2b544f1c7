// What a program may make of `{junit}`: one file, a folder of files, or the front of their paths.
import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readFile, stat } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import type { Report } from './read-junit.ts';
import { REPORT_BYTES, TOO_LARGE } from './run-program.ts';

/** `{junit}/`, or the value of an option such as `--reports-dir` or `-DreportsDirectory`. */
const AS_FOLDER = /\{junit\}\/|(?:^|\s)-\S*(?:dir|directory|folder)[= ]["']?\{junit\}(?:["'\s]|$)/i;

/** Returns the path for `{junit}`. It is alone in a new folder, which the caller removes. */
export async function prepareJunit(template: string[], scratch: string): Promise<string> {
  const name = `junit-${randomUUID()}`;
  const path = join(scratch, name, `${name}.xml`);
  await mkdir(AS_FOLDER.test(template.join(' ')) ? path : dirname(path), { recursive: true });
  return path;
}

/** Undefined if the program wrote no report. */
export async function readJunitFiles(path: string): Promise<Report | undefined> {
  const single = await sized([path]);
  const files = single.length > 0 ? single : await sized(await xmlFilesIn(dirname(path)));
  if (files.reduce((sum, { size }) => sum + size, 0) > REPORT_BYTES)
    return { tests: [], errors: [`The JUnit report ${TOO_LARGE}`] };

  const { readJunit, isOtherXml } = await import('./read-junit.ts');
  if (single.length > 0) return readJunit(await readFile(path, 'utf8'));
  const reports: Report[] = [];
  for (const { file } of files) {
    const xml = await readFile(file, 'utf8');
    const { tests, errors } = readJunit(xml);
    // Maven and TestNG put summaries of their own beside the reports.
    if (errors.length > 0 && isOtherXml(xml)) continue;
    reports.push({ tests, errors: errors.map((error) => `${relative(path, file)}: ${error}`) });
  }
  if (reports.length === 0) return undefined;
  return { tests: reports.flatMap(({ tests }) => tests), errors: reports.flatMap(({ errors }) => errors) };
}

async function xmlFilesIn(folder: string): Promise<string[]> {
  // A folder that cannot be read holds no report, which fails the file.
  const names = await readdir(folder, { recursive: true }).catch(() => []);
  return names.flatMap((name) => (/\.xml$/i.test(name) ? join(folder, name) : [])).toSorted();
}

async function sized(paths: string[]): Promise<{ file: string; size: number }[]> {
  const files = [];
  for (const file of paths) {
    // A report that cannot be reached counts as missing.
    const stats = await stat(file).catch(() => undefined);
    if (stats?.isFile()) files.push({ file, size: stats.size });
  }
  return files;
}
