// Gives tests a locale that this machine has not generated. Node needs only its name, but without it Ruby reads
// text as ASCII, Python's setlocale fails, and Perl and bash warn. So the variables stay as they are, and the
// locale is built in a folder that LOCPATH names. Only the GNU C library reads that; elsewhere the variables
// get the nearest locale that exists.
import { existsSync } from 'node:fs';
import { mkdir, rm, symlink } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { MINUTE_MS } from '../base/async/phases.ts';
import { namesIn, textOf } from '../base/fs/read-or-empty.ts';
import { runCommand, type CommandResult } from '../base/process/run-command.ts';

export interface LocaleContext {
  /** The listener's name. */
  name: string;
  /** The listener's own environment. */
  env: NodeJS.ProcessEnv;
  /** Where locales are built. */
  folder: string;
  warn: (message: string) => void;
  signal: AbortSignal;
}

type Variables = Record<string, string>;

const LOCALE_VARIABLE =
  /^(?:LANG|LC_(?:ALL|CTYPE|COLLATE|MESSAGES|MONETARY|NUMERIC|TIME|ADDRESS|IDENTIFICATION|MEASUREMENT|NAME|PAPER|TELEPHONE))$/;
/** Language and territory, character set, modifier. Nothing else may become a folder's name. */
const LOCALE_NAME = /^([A-Za-z]\w{0,30})(?:\.([\w-]{1,30}))?(@\w{1,30})?$/;
const SYSTEM_FOLDER = '/usr/lib/locale';
/** LOCPATH hides the system's archive of locales, so those are built too. Each takes a second or two. */
const MOST_REBUILT = 8;

/** What `locale -a` listed. It is asked once, so that a warm job starts no process. */
let installed: string[] | undefined;
let archived: string[] | undefined;
/** The locales in the folder, and whether each is exact or only stands for C.UTF-8. */
const built = new Map<string, boolean>();

/** `de_DE.UTF-8` and `de_DE.utf8` are one locale. */
const keyOf = (locale: string): string => locale.toLowerCase().replaceAll('-', '');
const isPlainUtf8 = (locale: string): boolean => /^(?:c\.)?utf8$/.test(keyOf(locale));
const isAmong = (locales: string[], locale: string): boolean => locales.map(keyOf).includes(keyOf(locale));

/** Returns the variables to use in place of `defaults`. Those of the suites are never changed. */
export async function fitLocales(
  defaults: Variables,
  ofSuites: Variables[],
  context: LocaleContext,
): Promise<Variables> {
  const wanted = [...new Set(ofSuites.flatMap((own) => localesIn({ ...defaults, ...own })))];
  if (wanted.length === 0) return defaults;
  installed ??= linesOf(await run(['locale', '-a'], context));
  const present = installed;
  // With no `locale`, the C library is musl, which accepts every name.
  if (present.length === 0) return defaults;
  const ownFolders = context.env.LOCPATH?.split(delimiter).filter(Boolean) ?? [];
  const lacks = (locale: string): boolean =>
    !isAmong(present, locale) && !ownFolders.some((folder) => existsSync(join(folder, locale)));
  const missing = wanted.filter(lacks);

  const toBuild = missing.filter((locale) => !isPlainUtf8(locale) && LOCALE_NAME.test(locale));
  const isBuilt = toBuild.length > 0 && (await buildAll(toBuild, context));
  const variables = { ...defaults };
  if (isBuilt) variables.LOCPATH = [...ownFolders, context.folder].join(delimiter);
  for (const locale of missing) {
    const isInFolder = isBuilt && built.has(locale);
    if (isInFolder && built.get(locale)) continue;
    const names = Object.keys(defaults).filter(
      (name) => defaults[name] === locale && LOCALE_VARIABLE.test(name),
    );
    let nearest = isInFolder ? 'C.UTF-8' : 'C';
    if (!isInFolder && names.length > 0) {
      nearest = nearestTo(locale, present);
      for (const name of names) variables[name] = nearest;
    }
    // macOS's `UTF-8` chooses only the character set, which any such locale gives.
    if (isPlainUtf8(locale) && keyOf(nearest).includes('utf8')) continue;
    context.warn(
      `${context.name} lacks the locale ${locale} and uses ${nearest} for it, so sorting and formats may ` +
        `differ${isInFolder ? ' outside Node' : ''}. Install that locale there (on Debian, the package ` +
        'locales) and restart the listener, or set LC_ALL in "env".',
    );
  }
  return variables;
}

/** LC_ALL overrides the other variables. */
function localesIn(variables: Variables): string[] {
  const { LC_ALL } = variables;
  return Object.entries(LC_ALL ? { LC_ALL } : variables).flatMap(([name, value]) =>
    LOCALE_VARIABLE.test(name) && !['', 'C', 'POSIX'].includes(value) ? [value] : [],
  );
}

/** A UTF-8 locale of the same language, or else of none. */
function nearestTo(locale: string, present: string[]): string {
  const utf8 = present.filter((each) => keyOf(each).endsWith('.utf8'));
  const starts = [`${locale.split(/[.@]/)[0]}.`, `${locale.split(/[_.@]/)[0]}_`, 'C.', 'en_US.', ''];
  return starts.flatMap((start) => utf8.filter((each) => each.startsWith(start)))[0] ?? 'C';
}

/** False if the folder cannot take the place of the system's locales. */
async function buildAll(locales: string[], context: LocaleContext): Promise<boolean> {
  const plain = namesIn(SYSTEM_FOLDER).find(isPlainUtf8);
  if (!plain) return false;
  // The archive also lists aliases, such as `german`.
  archived ??= linesOf(await run(['localedef', '--list-archive'], context)).filter(
    (locale) => locale.includes('_') && LOCALE_NAME.test(locale),
  );
  if (archived.length > MOST_REBUILT) return false;
  // An earlier listener may have built for another version of the C library.
  if (built.size === 0) await rm(context.folder, { recursive: true, force: true });
  await mkdir(context.folder, { recursive: true });
  for (const locale of [...archived, ...locales]) {
    if (built.has(locale)) continue;
    const path = join(context.folder, locale);
    const isExact = (await run(['localedef', ...sourcesOf(locale), path], context)).ok;
    if (!isExact) {
      await rm(path, { recursive: true, force: true });
      await symlink(join(SYSTEM_FOLDER, plain), path);
    }
    built.set(locale, isExact);
  }
  return archived.every((locale) => built.get(locale));
}

/** localedef's options for a locale's definition and its character set. */
function sourcesOf(locale: string): string[] {
  const [, language = '', set = 'UTF-8', modifier = ''] = LOCALE_NAME.exec(locale) ?? [];
  const rows = textOf('/usr/share/i18n/SUPPORTED')
    .split('\n')
    .map((row) => row.split(' '));
  const row = rows.find(([name]) => name === locale) ?? rows.find(([, map = '']) => isAmong([map], set));
  return [
    `--inputfile=${language}${modifier}`,
    `--charmap=${row?.[1] ?? (isPlainUtf8(set) ? 'UTF-8' : set)}`,
  ];
}

function run(command: string[], { env, signal }: LocaleContext): Promise<CommandResult> {
  return runCommand(command, { cwd: '/', env: { ...env, LC_ALL: 'C' }, timeoutMs: MINUTE_MS, signal });
}

function linesOf({ ok, output }: CommandResult): string[] {
  return ok ? output.split('\n').filter(Boolean) : [];
}
