// Observes the functions of node:fs.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { callerOf, CRAWLER, isTool, NATIVE_TOOL, VITE, type Caller } from './callers.ts';
import { isInstalled, noteImported, noteModule } from './modules.ts';
import type { Recorder } from './recorder.ts';
import { observing, wrap } from './wrap.ts';

const { lstatSync, readdirSync, constants } = fs;
const CODE = /\.(?:[cm]?[jt]sx?|json|vue|svelte)$/;
/** What frameworks write for themselves: Jest's caches, Vite's bundled config, and Vitest's token. */
const SCRATCH = /\/jest-transform-cache-|\/haste-map-|\.timestamp-[\w-]+\.mjs$|\/\.vitest-secret-token$/;

type Look = 'read' | 'exists' | 'list';
/** What a call does to a path. `tree` and `all` go through a folder's folders: for names, and for contents. */
type Use =
  | Look
  | 'tree'
  | 'all'
  | 'replace'
  | 'change'
  | 'link'
  | 'folder'
  | 'folders'
  | 'remove'
  | 'clear'
  | 'search';

const option = (options: unknown, name: string): unknown =>
  typeof options === 'object' && options !== null ? Reflect.get(options, name) : undefined;

function opening(flags: unknown): Use[] {
  if (typeof flags === 'number') {
    const writes = (flags & (constants.O_WRONLY | constants.O_RDWR)) !== 0;
    return flags & constants.O_TRUNC ? ['replace'] : writes ? ['read', 'change'] : ['read'];
  }
  const text = typeof flags === 'string' ? flags : 'r';
  if (text.includes('x')) return ['exists', 'replace'];
  if (text.startsWith('w')) return ['replace'];
  return text.includes('+') ? ['read', 'change'] : text.includes('a') ? ['change'] : ['read'];
}

const listing = ([, options]: unknown[]): Use[][] => [[option(options, 'recursive') ? 'tree' : 'list']];

/** For each function, the uses of its first and second argument. */
const FUNCTIONS: Record<string, Use[][] | ((args: unknown[]) => Use[][])> = {
  readFile: [['read']],
  openAsBlob: [['read']],
  stat: [['read']],
  lstat: [['read']],
  access: ([, mode]) => [[typeof mode === 'number' && mode !== constants.F_OK ? 'read' : 'exists']],
  exists: [['exists']],
  readlink: [['exists']],
  realpath: [['exists']],
  readdir: listing,
  opendir: listing,
  glob: [['search']],
  open: ([, flags]) => [opening(flags)],
  writeFile: ([, , options]) => [opening(option(options, 'flag') ?? 'w')],
  appendFile: [['change']],
  truncate: [['read', 'change']],
  chmod: [['exists', 'change']],
  utimes: [['exists', 'change']],
  copyFile: [['read'], ['replace']],
  cp: [['all'], ['replace']],
  link: [['read'], ['exists', 'replace']],
  rename: [['all', 'remove'], ['replace']],
  // What is read through the link is in no place that the process made.
  symlink: [[], ['exists', 'link']],
  mkdir: ([, options]) => [[option(options, 'recursive') ? 'folders' : 'folder']],
  rm: ([, options]) => [[option(options, 'force') ? 'clear' : 'remove']],
  rmdir: [['remove']],
  unlink: [['remove']],
};

export function watchFiles(recorder: Recorder): void {
  const files = new Files(recorder);
  const giveUp = (): void => recorder.note('opaque', 'cannot be observed');
  const watch = (holder: object, name: string, uses: (typeof FUNCTIONS)[string]): void =>
    wrap(holder, name, (call, args) => {
      observing(() => files.see(typeof uses === 'function' ? uses(args) : uses, args), giveUp);
      return call();
    });
  for (const [name, uses] of Object.entries(FUNCTIONS)) {
    for (const each of [name, `${name}Sync`]) watch(fs, each, uses);
    watch(fs.promises, name, uses);
  }
  watch(fs.realpath, 'native', [['exists']]);
  watch(fs.realpathSync, 'native', [['exists']]);
  watch(process, 'loadEnvFile', [['read']]);

  // Only the result has the name of a temporary folder.
  const made = (folder: unknown): unknown => (observing(() => files.madeAnew(folder), giveUp), folder);
  wrap(fs, 'mkdtempSync', (call) => made(call()));
  wrap(fs.promises, 'mkdtemp', (call) => (call() as Promise<string>).then(made));
  wrap(fs, 'mkdtemp', (call, args) => {
    const done = args.at(-1) as (error: unknown, folder?: unknown) => void;
    if (typeof done === 'function')
      args[args.length - 1] = (error: unknown, folder: unknown): void => done(error, made(folder));
    return call();
  });
}

class Files {
  readonly #cwd = `${process.cwd()}/`;
  readonly #temp = `${tmpdir()}/`;

  constructor(private readonly recorder: Recorder) {}

  see(uses: Use[][], args: unknown[]): void {
    const { isSearching, dependencies } = this.recorder;
    const [first] = args;
    const isKnown = typeof first === 'string' && dependencies.has(first);
    if (isSearching || (isKnown && uses.length === 1 && uses[0]?.length === 1)) return;
    let caller: Caller | undefined;
    for (const [at, own] of uses.entries()) {
      if (own[0] === 'search') return this.recorder.note('search', '');
      const path = pathOf(args[at]);
      if (path === undefined) continue;
      caller ??= callerOf(this.recorder);
      for (const use of own) this.#use(use, path, caller);
    }
  }

  madeAnew(folder: unknown): void {
    const path = pathOf(folder);
    if (path) this.#made(path, callerOf(this.recorder), true);
  }

  #use(use: Use, path: string, caller: Caller): void {
    if (use === 'read' || use === 'exists' || use === 'list') return this.#look(use, path, caller);
    if (use === 'tree' || use === 'all') {
      const isFolder = lookAt(path)?.isDirectory();
      if (isFolder || use === 'all') this.#look(isFolder ? 'list' : 'read', path, caller);
      if (isFolder) for (const name of readdirSync(path)) this.#use(use, `${path}/${name}`, caller);
      else if (!lookAt(path)) this.#look('exists', path, caller);
    } else if (use === 'folder' || use === 'folders') {
      if (use === 'folder' && !this.#isTemporary(path)) this.#look('exists', path, caller);
      let top = path;
      while (use === 'folders' && !lookAt(dirname(top))) top = dirname(top);
      if (!lookAt(top)) this.#made(top, caller, this.#isTemporary(top));
    } else if (use === 'change' || use === 'link') {
      if (use === 'change' && this.#isTemporary(path) && !lookAt(path)) this.#made(path, caller, true);
      else if (!caller.isOurs && this.#madeAround(path) === undefined)
        this.recorder.note('wrote', path, caller.scope);
    } else {
      if (use === 'remove') this.#look('exists', path, caller);
      this.#made(path, caller, true);
    }
  }

  #look(look: Look, path: string, caller: Caller): void {
    const { recorder } = this;
    const { file, scope } = caller;
    const made = this.#madeAround(path);
    if (made || SCRATCH.test(path)) return;
    if ((caller.isOurs && !caller.isImport) || (CRAWLER.test(file) && recorder.isFramework)) return;
    const stats = lookAt(path);
    // In a folder that stays, the next run finds what this one has left.
    if (made === false) return stats ? undefined : recorder.note('absent', path, scope);
    const isRead = look === 'read' && stats !== undefined && !stats.isDirectory();
    if (isRead && caller.isImport) return noteImported(path, recorder);
    // The load that follows is noted.
    if (!isRead && stats && caller.isLoader && isInstalled(path)) return;
    if (isRead && isInstalled(path)) return noteModule(path, recorder);
    if (isRead && /\/jest-runtime\//.test(file) && !this.#isCache(path)) return noteModule(path, recorder);
    if (isTool(file)) {
      if (path.includes('/node_modules') || this.#isCache(path)) return;
      // Tools look around the machine, which a record from another should not depend on.
      if (!path.startsWith(this.#cwd) && (!isRead || NATIVE_TOOL.test(file))) return;
      // Vite reads the modules of all files, and each file says which of them it ran.
      if (recorder.compiles && VITE.test(file) && (!isRead || CODE.test(path))) return;
      if (isRead && basename(path) === 'package.json') return recorder.note('manifest', path, scope);
      // Jest's resolver only asks whether it is a file.
      if (stats && /\/jest-resolve\//.test(file)) return recorder.note('exists', path, scope);
    }
    recorder.note(stats ? look : 'absent', path, scope);
  }

  #made(path: string, { scope }: Caller, isNew: boolean): void {
    const around = this.#madeAround(path);
    if (around === undefined) this.recorder.note('made', path, scope);
    if (!around) this.recorder.made.set(path, isNew);
  }

  /** What `Recorder.made` has for the path, or for the nearest folder above it. */
  #madeAround(path: string): boolean | undefined {
    const { made } = this.recorder;
    for (let each = path; made.size > 0 && each !== '/'; each = dirname(each))
      if (made.has(each)) return made.get(each);
    return undefined;
  }

  #isTemporary(path: string): boolean {
    return path.startsWith(this.#temp) && !path.startsWith(this.#cwd);
  }

  /** Where tools keep what they have compiled. */
  #isCache(path: string): boolean {
    return this.#isTemporary(path) && !CODE.test(path);
  }
}

function pathOf(given: unknown): string | undefined {
  // Inside a sandbox, URL and Buffer may be other classes.
  const href = option(given, 'href');
  if (typeof href === 'string' && !href.startsWith('file:')) return undefined;
  const text =
    typeof href === 'string' ? fileURLToPath(href) : Buffer.isBuffer(given) ? given.toString() : given;
  if (typeof text !== 'string' || text.includes('\0')) return undefined;
  const path = resolve(text);
  return /^\/(?:dev|proc|sys)\//.test(path) ? undefined : path;
}

function lookAt(path: string): fs.Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    // The call itself fails in the same way.
    return undefined;
  }
}
