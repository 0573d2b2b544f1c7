// Reads from a failure's text which files, modules and programs it says are missing.
import { sanitize } from '../../base/text/sanitize.ts';

export interface Mention {
  /** `guess`: a path in a wording of the project's own, which may as well be about something else. */
  kind: 'path' | 'guess' | 'javascript' | 'python' | 'ruby' | 'program';
  name: string;
  /** The file that imports it, where the text says so. */
  from?: string;
}

const QUOTED = /['"\u2018`](?<name>[^'"\u2019`\n]+)['"\u2019`]/.source;
const FROM = /['"]?(?<from>[^'"\n]+?)['"]?(?:\. Does|$)/.source;
/** A word with a slash or an extension. */
const PATH_LIKE = /(?<![^\s'"`(])(?<name>[^\s'"`(]*[./][\w-]+)['"`]?/.source;
const ABSENT = /(?:(?:does not|doesn't) exist|(?:was |is )?not found|is missing)/.source;

const wording = (kind: Mention['kind'], source: string): [Mention['kind'], RegExp] => [
  kind,
  new RegExp(source, 'gim'),
];

const WORDINGS = [
  // Node, Jest, Vitest and TypeScript.
  wording(
    'javascript',
    String.raw`(?:Cannot find (?:module|package)|Failed to resolve import|Could not resolve|Can't resolve) ${QUOTED}` +
      String.raw`(?:(?: (?:imported )?from |\n\s*Require stack:\n\s*- )${FROM})?`,
  ),
  wording('javascript', String.raw`Failed to load url (?<name>.+?) \(resolved id: .+?\)(?: in ${FROM})?`),
  wording('javascript', String.raw`Module (?<name>\S+) in the \w+ option was not found`),
  wording('path', String.raw`ENOENT: no such file or directory, \w+ ${QUOTED}`),
  wording('program', String.raw`spawn(?:Sync)? (?<name>.+?) ENOENT`),
  wording('path', String.raw`No existing reference screenshot found.*\n\s*(?<name>/.+)$`),
  // Python.
  wording('python', String.raw`No module named '?(?<name>[\w.]+)`),
  wording('python', String.raw`cannot import name '(?<name>\w+)' from '(?<from>[\w.]+)'`),
  wording('program', String.raw`No such file or directory: (?:\w*Path\()?${QUOTED}`),
  wording('path', String.raw`(?:can't|cannot) (?:open(?: file)?|access|stat|read) ${QUOTED}.*No such file`),
  // Ruby.
  wording('ruby', String.raw`cannot load such file -- (?<name>.+?)(?: \(LoadError\))?$`),
  wording('program', String.raw`No such file or directory (?:@ \w+ )?--? (?<name>.+?)(?: \([\w:]+\))?$`),
  // Shells, and the tools that they start.
  wording('program', String.raw`(?:^|: )(?<name>[^:\n]+): (?:command )?not found$`),
  wording(
    'path',
    String.raw`(?:^|: )(?:(?:cannot|can't) \w+ |open |l?stat )?['\u2018]?(?<name>[^:\n]+?)['\u2019]?: (?:No such file|Directory nonexistent)`,
  ),
  wording('path', String.raw`can't cd to (?<name>.+)$`),
  wording('path', String.raw`No rule to make target ${QUOTED}`),
  wording('guess', `${PATH_LIKE} ${ABSENT}`),
  wording('guess', String.raw`(?:${ABSENT}(?: at|:)|(?:cannot|could not) find(?: file)?) ['"]?${PATH_LIKE}`),
];

/** A line of a code frame, which quotes the test and not what happened. */
const SOURCE_LINE = /^\s*>?\s*\d+ ?\|/;
/** Bounds the time that the patterns take on a line of minified code. */
const LONGEST_LINE = 1000;
const SIGN =
  /find|found|resolve|load|locate|ENOENT|No (?:such|module|rule)|import name|cd to|exist|missing|Require stack|^\s*(?:- )?\//i;

/** What git says when it needs more of a repository than a listener has. */
export const GIT_LACKS =
  /\b(?:fatal|error): (?:No (?:names found|tags can describe|annotated tags|such remote)|unable to read (?:sha1 file|[\da-f]{40})|bad (?:object|revision)|ambiguous argument|Not a valid (?:object|commit) name|Needed a single revision|no upstream configured|'origin' does not appear)/i;

export function mentionsIn(text: string): Mention[] {
  const lines = sanitize(text)
    .split('\n')
    .filter((line) => line.length <= LONGEST_LINE && SIGN.test(line) && !SOURCE_LINE.test(line))
    .join('\n');
  const named = WORDINGS.flatMap(([kind, pattern]) =>
    [...lines.matchAll(pattern)].map(({ groups: { name = '', from } = {} }) =>
      kind === 'python' && from ? { kind, name: `${from}.${name}` } : { kind, name: name.trim(), from },
    ),
  );
  return [...named, ...mappedByJest(lines)];
}

/** Jest shows the target of a `moduleNameMapper` with its `$1`, which is some end of the module's name. */
function mappedByJest(text: string): Mention[] {
  const found = [...text.matchAll(/Could not locate module (\S+) mapped as:\n\s*(.+)\.$/gm)];
  return found.flatMap(([, name = '', target = '']) =>
    name.split('/').map((_, from, parts) => ({
      kind: 'javascript',
      name: target.replace('$1', () => parts.slice(from).join('/')),
    })),
  );
}
