// Takes out of a failure what seldom helps, unless --verbose: Node's own frames, the dump of an assertion's
// fields, and the part of each location that leads to the working folder.
import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { RenderContext } from './context.ts';

const NODE_FRAME =
  /^\s*(?:at |\u276F )(?:.*[( ])?(?:node:[\w/-]+(?::\d+:\d+)?\)?|new Promise \(<anonymous>\)|Promise\.all \(index \d+\))$/;
const OPENS_FIELDS = /^(\s*at .*) \{$/;
const OF_ASSERTION = /^\s*(?:code: 'ERR_ASSERTION'|showDiff: |matcherResult: )/;
/** As frameworks print a path from their own folder: `(lib/a.js:1:2)`, `# ./lib/a.rb:1`, `lib/a.py:1: Error`. */
const RELATIVE_LOCATION = /^(\s*(?:at (?:.* \()?|\u276F (?:.* )?|# |from )?)([\w.@][^\s:]*\.\w+)(?=:\d+)/;

/** `testFile` is the file that failed, relative to the project. */
export function tidy(context: RenderContext, lines: string[], testFile = '.'): string[] {
  if (context.verbose) return lines;
  const kept = withoutFields(lines).filter((line) => !NODE_FRAME.test(line));
  return kept.length > 0 ? kept.map((line) => fromCwd(context, line, testFile)) : lines;
}

const indentOf = (line: string): number => line.length - line.trimStart().length;

/** Node prints an error's fields in braces after its stack. */
function withoutFields(lines: string[]): string[] {
  const opening = lines.findIndex((line) => OPENS_FIELDS.test(line));
  const frame = OPENS_FIELDS.exec(lines[opening] ?? '')?.[1];
  const depth = indentOf(lines[opening + 1] ?? '');
  const closing = lines.findIndex(
    (line, at) => at > opening && /^\s*\},?$/.test(line) && indentOf(line) < depth,
  );
  if (frame === undefined || closing < 0) return lines;
  const all = lines.slice(opening + 1, closing);
  const isAssertion = all.some((line) => indentOf(line) === depth && OF_ASSERTION.test(line));
  const fields = isAssertion ? telling(all, depth) : all;
  return [...lines.slice(0, opening), frame, ...withoutFields([...fields, ...lines.slice(closing + 1)])];
}

/** An assertion's cause stays. So do its values, where a message of the user's own has left them out. */
function telling(fields: string[], depth: number): string[] {
  const isShown = fields.some((line) =>
    /^\s*(?:generatedMessage: true|operator: 'fail'|expected: (?:true|undefined),?$)/.test(line),
  );
  const wanted = isShown ? /^\s*\[?cause\]?:/ : /^\s*(?:actual|expected|\[?cause\]?):/;
  let isKept = false;
  return fields.filter((line) => {
    if (indentOf(line) === depth && !/^\s*[\]}]+,?$/.test(line)) isKept = wanted.test(line);
    return isKept;
  });
}

/** Only in a location: elsewhere a path may be the very value that differs. */
function fromCwd({ root, cwd }: RenderContext, line: string, testFile: string): string {
  for (const start of [`${pathToFileURL(root).href}/`, `${root}/`]) {
    const at = line.indexOf(start);
    const path = at < 0 ? undefined : /^.+?(?=:\d+|", line \d+)/.exec(line.slice(at + start.length))?.[0];
    if (!path) continue;
    const file = join(root, start.startsWith('file:') ? decoded(path) : path);
    return line.slice(0, at) + relative(cwd, file) + line.slice(at + start.length + path.length);
  }
  return line.replace(RELATIVE_LOCATION, (whole: string, lead: string, path: string) => {
    const folder = foldersDownTo(testFile)
      .map((each) => join(root, each))
      .find((each) => existsSync(join(each, path)));
    return folder === undefined || folder === cwd ? whole : lead + relative(cwd, join(folder, path));
  });
}

/** The framework has run in one of these. */
function foldersDownTo(path: string): string[] {
  return dirname(path) === path ? [] : [...foldersDownTo(dirname(path)), dirname(path)];
}

function decoded(path: string): string {
  try {
    const text = decodeURI(path);
    return /\p{C}/u.test(text) ? path : text;
  } catch {
    // It only looked like a URL.
    return path;
  }
}
