// Keeps each suite's records in one compressed file of the cache's folder. A file is replaced whole, so two
// runs at once can only lose each other's newest records. Its checksum makes a damaged one a miss.
import { readdir, readFile, rm, stat, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import * as z from 'zod';
import { ignore } from '../../base/async/async.ts';
import { writeAtomically } from '../../base/fs/write-atomically.ts';
import { LIMITS } from '../../base/limits.ts';
import { INPUT_KINDS, type Input, type Origin, type Pass, type Records, type Uses } from './records.ts';

export const STORE_FILE = /^[\w-]{22}\.json\.gz(?:\.\w+\.tmp)?$/;

/** These may have a million entries, and a schema for each entry would take longer than the check itself. */
const listOf = <T>(type: string): z.ZodType<T[]> =>
  z.custom<T[]>((list) => Array.isArray(list) && list.every((entry) => typeof entry === type));
const strings = listOf<string>('string');

const uses = z.object({
  inputs: listOf<number>('number'),
  names: strings,
  made: strings,
  wrote: strings,
  searches: z.boolean().optional(),
  wide: z.string().optional(),
  onlyRemote: z.boolean().optional(),
});

const stored = z.object({
  paths: strings,
  prints: strings,
  inputs: z.array(z.tuple([z.enum(INPUT_KINDS), z.string(), z.string()])),
  origins: z.array(uses.extend({ changes: z.array(z.tuple([z.string(), z.string().nullable()])) })),
  passes: z.array(
    uses.extend({
      file: z.string(),
      origin: z.int(),
      durationMs: z.number(),
      tests: z.string(),
      replays: z.array(z.object({ root: z.string(), data: z.string() })).optional(),
    }),
  ),
  reports: strings,
});

export async function readRecords(file: string): Promise<Records> {
  try {
    const records = unpack(stored.parse(JSON.parse(gunzipSync(await readFile(file)).toString())));
    // It only decides which file goes first when the folder is full.
    await utimes(file, new Date(), new Date()).catch(ignore);
    return records;
  } catch {
    // It is absent or damaged, and either is a miss.
    return { tree: new Map(), passes: new Map(), reports: [] };
  }
}

export async function writeRecords(file: string, records: Records): Promise<void> {
  await writeAtomically(file, gzipSync(JSON.stringify(pack(records)), { level: 1 }));
  await evict(dirname(file));
}

function unpack(json: z.infer<typeof stored>): Records {
  const inputs = json.inputs.map(([kind, name, print]): Input => ({ kind, name, print }));
  const origins = json.origins.map((origin): Origin => ({
    ...origin,
    inputs: origin.inputs.map((place) => at(inputs, place)),
    changes: new Map(origin.changes),
  }));
  const passes = new Map<string, Pass[]>();
  for (const { file, ...pass } of json.passes) {
    const own = {
      ...pass,
      inputs: pass.inputs.map((place) => at(inputs, place)),
      origin: at(origins, pass.origin),
    };
    passes.set(file, [...(passes.get(file) ?? []), own]);
  }
  const tree = new Map(json.paths.map((path, place) => [path, at(json.prints, place)]));
  return { tree, passes, reports: json.reports };
}

function at<T>(list: T[], place: number): T {
  const entry = list[place];
  if (entry === undefined) throw new RangeError(`A record names entry ${place}, which is missing.`);
  return entry;
}

function pack({ tree, passes, reports }: Records): z.input<typeof stored> {
  const inputs = new Table(({ kind, name, print }: Input) => `${kind}\0${name}\0${print}`);
  const origins = new Table((origin: Origin) => origin);
  const packed = <T extends Uses>(each: T): Omit<T, 'inputs'> & { inputs: number[] } => ({
    ...each,
    inputs: each.inputs.map(inputs.placeOf),
  });
  return {
    passes: [...passes].flatMap(([file, all]) =>
      all.map((pass) => ({ ...packed(pass), file, origin: origins.placeOf(pass.origin) })),
    ),
    origins: origins.entries.map((origin) => ({ ...packed(origin), changes: [...origin.changes] })),
    inputs: inputs.entries.map(({ kind, name, print }) => [kind, name, print]),
    paths: [...tree.keys()],
    prints: [...tree.values()],
    reports,
  };
}

/** Stores each value once. */
class Table<T> {
  readonly entries: T[] = [];
  readonly #places = new Map<unknown, number>();

  constructor(private readonly keyOf: (entry: T) => unknown) {}

  readonly placeOf = (entry: T): number => {
    const known = this.#places.get(entry);
    if (known !== undefined) return known;
    const key = this.keyOf(entry);
    const place = this.#places.get(key) ?? this.entries.push(entry) - 1;
    this.#places.set(key, place).set(entry, place);
    return place;
  };
}

/** The folder may be one of the user's, so only the cache's own files are counted and removed. */
async function evict(folder: string): Promise<void> {
  const names = (await readdir(folder)).filter((name) => STORE_FILE.test(name));
  // Another run may have removed one meanwhile.
  const stats = await Promise.all(names.map((name) => stat(join(folder, name)).catch(ignore)));
  const files = names.map((name, place) => ({
    name,
    size: stats[place]?.size ?? 0,
    mtimeMs: stats[place]?.mtimeMs ?? 0,
  }));
  let total = 0;
  for (const { name, size } of files.toSorted((a, b) => b.mtimeMs - a.mtimeMs)) {
    total += size;
    if (total > LIMITS.cacheBytes) await rm(join(folder, name), { force: true });
  }
}
